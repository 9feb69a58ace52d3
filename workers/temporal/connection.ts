import { type ClientConnectConfig, loadClientConnectConfig } from "@temporalio/envconfig";
import { InputError, messageOf } from "../../shared/errors.js";

export type Settings = ClientConnectConfig & { connectionOptions: { address: string } };

function loadSettings(): ClientConnectConfig {
  try {
    return loadClientConnectConfig();
  } catch (error) {
    // The SDK trips over a settings file that holds no profile at all.
    if (error instanceof TypeError) return loadClientConnectConfig({ disableFile: true });
    throw error;
  }
}

/** Temporal's own settings (temporal.toml, then TEMPORAL_* variables), with `address` in place of theirs if given. */
export function connectionSettings(address: string | undefined): Settings {
  let settings: ClientConnectConfig;
  try {
    settings = loadSettings();
  } catch (error) {
    // The parser's further lines quote the file, which may hold a key.
    throw new InputError(`Temporal's settings cannot be read: ${messageOf(error).split("\n")[0]}`);
  }
  const chosen = address ?? settings.connectionOptions.address;
  if (!chosen) throw new InputError("Name the Temporal server, with --temporal HOST:PORT or TEMPORAL_ADDRESS.");
  if (!/^([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?$/i.test(chosen)) {
    throw new InputError("The Temporal server's address must be HOST:PORT, as in localhost:7233.");
  }
  return { ...settings, connectionOptions: { ...settings.connectionOptions, address: chosen } };
}

export function unreachable({ connectionOptions }: Settings, error: unknown): string {
  return `Cannot reach Temporal at ${connectionOptions.address}: ${messageOf(error)}. Check the address, and the TEMPORAL_TLS and TEMPORAL_API_KEY settings.`;
}
