// What the list of jobs, the timeline and a job's own page all say of it.

import type { Standing } from '../../http/views/standings.ts';
import type { Job } from '../../model/job.ts';
import { describeSchedule } from '../../schedule/words.ts';
import { badgesOf } from '../conditions.ts';
import { href, usePage } from '../page.ts';
import { Badge } from './status.tsx';
import { HostName } from './text.tsx';
import { When } from './time.tsx';

export function Badges({ standing }: { standing: Standing }) {
  return (
    <span class="job-badges">
      {badgesOf(standing).map(({ look, name }) => (
        <Badge look={look} text={name} />
      ))}
    </span>
  );
}

/** One line for each thing that starts it. */
export function startsOf(job: Job): string[] {
  const zone = job.timezone === usePage().timezone ? '' : ` (${job.timezone})`;
  const lines = job.schedules.map(
    (schedule) => describeSchedule(schedule) + (schedule.kind === 'cron' || schedule.kind === 'at' ? zone : ''),
  );
  if (job.runOnStart && !job.schedules.some(({ kind }) => kind === 'reboot')) lines.push('When the daemon starts');
  if (job.after.length > 0) lines.push(`After ${job.after.map((one) => `${one.job} has ${one.when}`).join(' and ')}`);
  return lines.length > 0 ? lines : ['By hand only'];
}

export function Place({ job: { placement } }: { job: Job }) {
  if (placement.kind === 'host') return <HostName name={placement.host} />;
  return (
    <>
      <a href={href(['pools', placement.pool])}>{placement.pool}</a> ({placement.mode})
    </>
  );
}

/** Its next tick or a run that was put off, whichever is sooner. A paused job's ticks start nothing. */
export function NextRun({ standing: { state, active }, tickAt }: { standing: Standing; tickAt: number | null }) {
  const times = [state.paused ? null : tickAt, ...active.map(({ dueAt }) => dueAt)].filter((at) => at !== null);
  return <When at={times.length > 0 ? Math.min(...times) : null} />;
}
