import { readFile, stat } from 'node:fs/promises';
import { readEnvFile } from '../config/dotenv.ts';
import type { Job, Variable } from '../model/job.ts';
import { messageOf } from '../model/refusal.ts';
import type { Secrets } from '../transport/transport.ts';

const LARGEST_SCRIPT = 1024 * 1024;

/** What a job takes from files on the controller. They are read once for a run and anew for a retry, and never stored. */
export interface Inputs {
  /** The commands, or the script's text. */
  texts: string[];
  env: Variable[];
  secrets: Secrets;
  /** Set if a file cannot be read. Then no command starts, but one that runs already is followed to its end. */
  fault: string | null;
}

export async function readInputs(job: Job, params: Variable[]): Promise<Inputs> {
  const faults: string[] = [];
  async function read<T>(key: string, path: string | null, reader: (path: string) => Promise<T>): Promise<T | null> {
    if (path === null) return null;
    return reader(path).catch((error) => {
      faults.push(`cannot use the ${key}: ${messageOf(error)}`);
      return null;
    });
  }
  const script = await read('script', job.script, readScript);
  const fromFile = await read('env-file', job.envFile, readEnvFile);
  const secret = await read('secret-file', job.secretFile, async (path) => {
    const { mtimeMs, size } = await stat(path);
    return { stamp: `${mtimeMs}-${size}`, variables: await readEnvFile(path) };
  });
  return {
    texts: job.script === null ? job.commands : [script ?? ''],
    env: [...(fromFile ?? []), ...job.env, ...job.params, ...params, ...(secret?.variables ?? [])],
    secrets: { values: secret?.variables.map(({ value }) => value) ?? [], stamp: secret?.stamp ?? '' },
    fault: faults[0] ?? null,
  };
}

async function readScript(path: string): Promise<string> {
  const file = await stat(path);
  const remedy = 'send it with upload and start it with command';
  if (!file.isFile()) throw new Error(`${path} is not a file`);
  if (file.size > LARGEST_SCRIPT) throw new Error(`${path} is larger than 1MiB; ${remedy}`);
  const bytes = await readFile(path);
  const text = bytes.toString();
  if (bytes.includes(0) || !bytes.equals(Buffer.from(text))) throw new Error(`${path} is not UTF-8 text; ${remedy}`);
  return text.replace(/^\uFEFF/, '');
}
