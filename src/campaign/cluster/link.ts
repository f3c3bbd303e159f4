import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Redis } from 'ioredis';
import { UsageError } from '../../platform/errors.js';
import { packageFile } from '../../platform/package.js';
import type { Warn } from '../store/files.js';
import type { Address } from './address.js';
import { endsWithin } from './patience.js';

type Bull = typeof import('bullmq');

const CONNECT_MS = 4000;
/** A server that owes an answer for this long is taken to be gone. BullMQ's blocking reads last 5 s. */
const SILENCE_MS = 20_000;
const LONGEST_RETRY_MS = 2000;
const SAME_COMPLAINT_MS = 60_000;

/** An optional peer from beside emufuzz, or else from the current project. */
function peer<T>(name: string): T {
  for (const from of [packageFile('package.json'), join(process.cwd(), 'package.json')]) {
    const require = createRequire(from);
    try {
      require.resolve(name);
    } catch {
      continue;
    }
    return require(name);
  }
  throw new UsageError(`--redis needs ${name}, which is not installed: npm install bullmq ioredis`);
}

/** A connection to Redis that comes back by itself. While it is down, commands wait. */
export class Link {
  /** Is told when the server goes and returns, and of errors. */
  warn: Warn = () => {};
  private lost = false;
  private closed = false;
  private complaint = { text: '', at: 0 };

  private constructor(
    readonly address: Address,
    readonly redis: Redis,
    readonly bull: Bull,
  ) {
    redis.on('close', () => {
      if (!this.lost && !this.closed) this.warn(`lost ${address.shown}; carrying on until it is back`);
      this.lost = true;
    });
    redis.on('ready', () => {
      if (this.lost) this.warn(`${address.shown} is back`);
      this.lost = false;
    });
  }

  /** Fails within seconds if the server cannot be used. */
  static async open(address: Address): Promise<Link> {
    const bull = peer<Bull>('bullmq');
    const redis = new (peer<typeof import('ioredis')>('ioredis').Redis)({
      ...address.options(),
      protocol: 2,
      lazyConnect: true,
      maxRetriesPerRequest: null,
      socketTimeout: SILENCE_MS,
      disconnectTimeout: 100,
      retryStrategy: (attempt) => Math.min(attempt * 100, LONGEST_RETRY_MS),
    });
    const refused = new Promise((_, reject) => redis.on('error', reject));
    try {
      const greeted = redis.connect().then(() => redis.ping());
      if (!(await endsWithin(CONNECT_MS, Promise.race([refused, greeted]))))
        throw new Error(`no answer in ${CONNECT_MS / 1000} seconds`);
    } catch (error) {
      redis.disconnect();
      throw new UsageError(`cannot use Redis at ${address.shown}: ${address.explain(error)}`);
    }
    const link = new Link(address, redis, bull);
    redis.on('error', (error) => link.complain(error));
    return link;
  }

  get up(): boolean {
    return this.redis.status === 'ready';
  }

  /** Reports an error that the campaign outlives. Those of an outage say nothing new, unless the server sent them. */
  complain(error: unknown): void {
    const text = this.address.explain(error);
    const at = performance.now();
    const ofOutage = Object(error).name !== 'ReplyError' && (!this.up || 'syscall' in Object(error));
    if (this.closed || ofOutage || (text === this.complaint.text && at - this.complaint.at < SAME_COMPLAINT_MS)) return;
    this.complaint = { text, at };
    this.warn(`${this.address.shown}: ${text}`);
  }

  close(): void {
    this.closed = true;
    this.redis.disconnect();
  }
}
