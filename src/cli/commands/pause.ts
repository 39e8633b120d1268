import type { ChangedJobs } from '../../http/v2/types.ts';
import { count } from '../../model/words.ts';
import { connect, route } from '../daemon/client.ts';
import { Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson } from '../output.ts';
import { safe } from '../text/safe.ts';
import { someOf } from '../text/words.ts';

const JOBS_NAMED = 20;

const WORDS = {
  pause: { done: 'Paused', one: 'was paused already', all: 'Every job was paused already.' },
  resume: { done: 'Resumed', one: 'was not paused', all: 'No job was paused.' },
};

interface Options extends GlobalOptions {
  all?: boolean;
}

export function pause(options: Options, job?: string): Promise<void> {
  return change('pause', options, job);
}

export function resume(options: Options, job?: string): Promise<void> {
  return change('resume', options, job);
}

async function change(verb: keyof typeof WORDS, options: Options, job: string | undefined): Promise<void> {
  if ((job === undefined) !== (options.all === true)) {
    throw new Failure('usage', `name one job or give --all, as in "scyctl ${verb} backup" or "scyctl ${verb} --all"`);
  }
  const path = job === undefined ? `/${verb}` : route`/jobs/${job}/${verb}`;
  const { changed } = await (await connect(options)).call<ChangedJobs>('POST', path);
  const { done, one, all } = WORDS[verb];
  if (options.json) printJson({ changed });
  else if (job !== undefined) print(changed.length === 0 ? `${safe(job)} ${one}.` : `${done} ${safe(job)}.`);
  else print(changed.length === 0 ? all : `${done} ${count(changed.length, 'job')}: ${someOf(changed, JOBS_NAMED)}.`);
}
