import { GatewayError, messageOf, type ErrorCode } from '../common/errors.ts';

/** The error code and the message that an API client gets for each kind of error. */
const CLIENT_ERRORS: Record<DirectoryErrorKind, readonly [ErrorCode, string]> = {
  unreachable: ['DIRECTORY_UNAVAILABLE', 'The directory cannot be reached.'],
  timeout: ['DIRECTORY_UNAVAILABLE', 'The directory did not answer in time.'],
  busy: ['DIRECTORY_UNAVAILABLE', 'The directory is too busy. Try again later.'],
  serverError: ['DIRECTORY_UNAVAILABLE', 'The directory answered with an error.'],
  tls: ['DIRECTORY_UNAVAILABLE', 'The directory cannot be reached securely.'],
  credentials: ['DIRECTORY_UNAVAILABLE', "The directory refuses the gateway's credentials."],
  sizeLimit: [
    'LIMIT_EXCEEDED',
    "The directory stopped a search at its size limit. Raise that limit for the gateway's account.",
  ],
  denied: [
    'DIRECTORY_UNAVAILABLE',
    "The directory denies this operation to the gateway's account.",
  ],
  unsupported: ['DIRECTORY_UNAVAILABLE', 'The directory does not support this operation.'],
  staleCookie: ['DIRECTORY_UNAVAILABLE', 'The directory requires a full reload.'],
  readOnly: ['READ_ONLY', 'The directory does not accept writes.'],
  noSuchEntry: ['NOT_FOUND', 'The directory has no such entry.'],
  entryExists: ['CONFLICT', 'The directory already has such an entry.'],
  notLeaf: ['CONFLICT', 'The entry has entries below it.'],
  valueExists: ['CONFLICT', 'The entry already has that value.'],
  noSuchValue: ['CONFLICT', 'The entry no longer has that value.'],
  changedMeanwhile: ['CONFLICT', 'The entry was changed by someone else in the meantime.'],
  schema: ['BAD_USER_INPUT', "The directory's schema does not allow this change."],
};

/** The ways in which a directory operation can fail. Metrics use these values as labels. */
export type DirectoryErrorKind =
  | 'unreachable'
  | 'timeout'
  | 'busy'
  | 'serverError'
  | 'tls'
  | 'credentials'
  | 'sizeLimit'
  | 'denied'
  | 'unsupported'
  | 'staleCookie'
  | 'readOnly'
  | 'noSuchEntry'
  | 'entryExists'
  | 'notLeaf'
  | 'valueExists'
  | 'noSuchValue'
  | 'changedMeanwhile'
  | 'schema';

/** The only error that a `Directory` throws. Its `message` is safe to show to API clients. */
export class DirectoryError extends GatewayError {
  override readonly name: string = 'DirectoryError';
  /** The kind of error. Logs contain this field and `diagnosis` by name, so keep both names. */
  readonly fault: DirectoryErrorKind;
  /** One line for the operator, with the cause and the setting or step that fixes it. */
  readonly diagnosis: string;

  constructor(kind: DirectoryErrorKind, diagnosis: string, cause?: unknown) {
    const [code, message] = CLIENT_ERRORS[kind];
    super(code, message, { cause });
    this.fault = kind;
    this.diagnosis = diagnosis;
  }
}

/** True if the error is a `DirectoryError` of one of the given kinds. */
export function isDirectoryError(
  error: unknown,
  ...kinds: readonly DirectoryErrorKind[]
): error is DirectoryError {
  return error instanceof DirectoryError && kinds.includes(error.fault);
}

/** Returns the most detailed one-line message for an error. Do not show it to API clients. */
export function describeForOperator(error: unknown): string {
  return error instanceof DirectoryError ? error.diagnosis : messageOf(error);
}
