import type { JobDetail, RunDetail } from '../../http/v2/types.ts';
import { connect, route } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { colour, paint, print, printJson } from '../output.ts';
import { safe } from '../text/safe.ts';
import { factLines } from '../text/table.ts';
import { standingFacts } from '../views/job.ts';
import { detailLines } from '../views/run.ts';

export async function show(options: GlobalOptions, name: string, id?: number | 'latest'): Promise<void> {
  const client = await connect(options);
  const getRun = (which: number | 'latest') => client.get<RunDetail>(route`/jobs/${name}/runs/${which}`);
  const view = () => ({ paint, colour: colour.stdout, now: Date.now() });
  if (id !== undefined) {
    const run = await getRun(id);
    return options.json ? printJson(run) : print(detailLines(run, view()));
  }

  const job = await client.get<JobDetail>(route`/jobs/${name}`);
  const run = job.recentRuns.length === 0 ? null : await getRun('latest');
  const { paused, holds, skippedTicks, nextTickAt, overdue, successDueAt, undeliveredAlerts } = job;
  const facts = { paused, holds, skippedTicks, nextTickAt, overdue, successDueAt, undeliveredAlerts };
  if (options.json) return printJson({ ...(run ?? { job: name, id: null }), ...facts });
  // A job that is run by hand needs no excuse once it has been.
  const telling = holds.filter(({ reason }) => run === null || reason !== 'manual');
  const standing = factLines(standingFacts({ ...job, holds: telling }, paint, Date.now(), run?.id));
  const none =
    job.lastSuccessAt === null && job.consecutiveFailures === 0 ? 'has not run yet' : 'has no run left in its history';
  print(run === null ? `${paint('bold', safe(name))} ${none}.` : detailLines(run, view()));
  if (standing.length > 0) print(['', ...standing]);
}
