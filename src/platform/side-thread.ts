import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker, workerData } from 'node:worker_threads';
import { messageOf } from './errors.js';

/** Calls to functions that run in another thread, and return as if they ran in this one. */

export type Job = (...args: never[]) => unknown;

interface Line {
  port: MessagePort;
  /** 1 once the reply is in the port. */
  answered: Int32Array;
}

type Reply = { result: unknown } | { failure: string };

const PATIENCE_MS = 60_000;

export class SideThread {
  private readonly line: Line;

  /** The program in `file` must call `serveJobs`. It does not keep Node alive. */
  constructor(private readonly file: string) {
    const { port1, port2 } = new MessageChannel();
    const answered = new Int32Array(new SharedArrayBuffer(4));
    this.line = { port: port1, answered };
    new Worker(file, { workerData: { port: port2, answered } satisfies Line, transferList: [port2] }).unref();
  }

  call(name: string, args: readonly unknown[]): unknown {
    const { port, answered } = this.line;
    Atomics.store(answered, 0, 0);
    port.postMessage([name, args]);
    // The notice of the reply before may come this late.
    while (Atomics.wait(answered, 0, 0, PATIENCE_MS) === 'ok');
    const reply: Reply = receiveMessageOnPort(port)?.message ?? { failure: `${this.file} does not answer` };
    if ('failure' in reply) throw new Error(reply.failure);
    return reply.result;
  }
}

function replyOf(job: Job | undefined, name: string, args: never[]): Reply {
  try {
    return job ? { result: job(...args) } : { failure: `the thread has no job named ${name}` };
  } catch (error) {
    return { failure: messageOf(error) };
  }
}

export function serveJobs(jobs: ReadonlyMap<string, Job>): void {
  const { port, answered }: Line = workerData;
  port.on('message', ([name, args]: [string, never[]]) => {
    port.postMessage(replyOf(jobs.get(name), name, args));
    Atomics.store(answered, 0, 1);
    Atomics.notify(answered, 0);
  });
}
