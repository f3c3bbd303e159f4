import '../../case/disassemble.js';
import '../../targets/under/steady-block.js';
import { ICED_JOBS, icedX86 } from '../../case/iced.js';
import { serveJobs } from '../../platform/side-thread.js';

/** The thread in which a worker uses iced-x86. */

icedX86();
serveJobs(ICED_JOBS);
