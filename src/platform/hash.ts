import { hash } from 'node:crypto';

/** The SHA-1 by which an input is named. */
export function hashOf(bytes: Uint8Array): string {
  return hash('sha1', bytes);
}
