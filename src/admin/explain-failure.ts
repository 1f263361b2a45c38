import { GatewayError } from '../common/errors.ts';
import type { ChangeWriter } from './change-writer.ts';

/** Returns the error that names the true cause of a failed change, and says if a write remains. */
export function explainFailure(error: unknown, signal: AbortSignal, writer: ChangeWriter): unknown {
  if (!(error instanceof GatewayError)) return error;
  // A search that the request's own deadline has cancelled is not the directory's failure.
  if (signal.aborted && [error, error.cause].includes(signal.reason)) return signal.reason;
  if (!writer.hasChanged && !writer.hasLostReply) return error;
  const note = writer.hasChanged
    ? 'Some or all of the change has been written.'
    : 'The directory did not confirm a write, so the change may have been made.';
  return new GatewayError(error.code, `${error.message} ${note}`, {
    cause: error,
    details: error.details,
  });
}
