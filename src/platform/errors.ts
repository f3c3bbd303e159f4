/** The user's mistake: a bad flag, an unreadable file, a missing package. Shown as one line, with exit code 2. */
export class UsageError extends Error {
  override name = 'UsageError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of the path is not a folder',
  EEXIST: 'a file is in the way',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EROFS: 'the file system is read-only',
};

/** Words a failed file operation for the user: `fileError('read', path, error)`. */
export function fileError(verb: string, path: string, error: unknown): UsageError {
  return new UsageError(`cannot ${verb} ${path}: ${SYSTEM_CAUSES[codeOf(error) ?? ''] ?? messageOf(error)}`, {
    cause: error,
  });
}
