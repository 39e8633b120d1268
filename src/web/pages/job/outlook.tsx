// What will start a job, and what has kept it from starting.

import type { Hold, JobDetail } from '../../../http/v2/types.ts';
import { formatDuration } from '../../../model/units.ts';
import { count, relativeTime, skipCause } from '../../../model/words.ts';
import { href, usePage } from '../../page.ts';
import { Card, Facts } from '../../parts/layout.tsx';
import { When } from '../../parts/time.tsx';

const MOST_FOLLOWERS = 50;

/** These are how such a job is meant to be, and are no cause for a warning. */
const isByDesign = ({ reason }: Hold): boolean => reason === 'manual' || reason === 'after';

export function Warnings({ detail }: { detail: JobDetail }) {
  const [alert] = detail.undeliveredAlerts.filter(({ error }) => error !== null);
  return (
    <>
      {detail.overdue && (
        <p class="notice bad">
          It has had no success for {formatDuration(detail.settings.expectSuccessWithinMs ?? 0)}: one was due{' '}
          <When at={detail.successDueAt} />.
        </p>
      )}
      {detail.holds
        .filter((hold) => !isByDesign(hold))
        .map(({ reason, message }) => (
          <p class="notice warn">
            <strong>Not starting.</strong>{' '}
            {reason === 'paused' && detail.paused ? <Paused {...detail.paused} /> : message}
          </p>
        ))}
      {alert && (
        <p class="notice warn">
          <strong>An alert has not reached {alert.notifier}:</strong> {alert.error}
        </p>
      )}
    </>
  );
}

function Paused({ since, reason }: { since: string; reason: string | null }) {
  return (
    <>
      It was paused <When at={since} />, {reason === null ? 'on request' : `because ${reason}`}.
    </>
  );
}

export function Outlook({ detail, starts, ticks }: { detail: JobDetail; starts: string[]; ticks: string[] }) {
  const { now } = usePage();
  const { after, followers, skippedTicks } = detail;
  const next = ticks.map((at) => (
    <>
      <When at={at} exact /> <span class="muted wide-only">{relativeTime(Date.parse(at), now)}</span>
    </>
  ));
  const skipped = skippedTicks.map(({ reason, lastAt, count: times }) => (
    <>
      {count(times, 'tick')}, as {skipCause(reason, 'the daemon')}; last <When at={lastAt} />
    </>
  ));
  const follows = after.map(({ job, when, metBy }) => (
    <>
      <a href={href(['jobs', job])}>{job}</a> once it has {when}{' '}
      <span class="muted">({metBy === null ? 'not met yet' : `met by its run ${metBy}`})</span>
    </>
  ));
  const followedBy = followers.slice(0, MOST_FOLLOWERS).map(({ job, when }) => (
    <>
      <a href={href(['jobs', job])}>{job}</a> once this has {when}
    </>
  ));
  if (followers.length > MOST_FOLLOWERS) followedBy.push(<>and {followers.length - MOST_FOLLOWERS} more</>);
  const lines = (items: unknown[]) => items.length > 0 && items.map((item) => <div>{item}</div>);
  return (
    <Card title="Schedule">
      <div class="job-outlook">
        <Facts
          facts={[
            ['Runs', lines(starts)],
            [detail.paused ? 'Ticks, if resumed' : 'Next ticks', lines(next)],
            ['Did not run', lines(skipped)],
            ['Success due', !detail.overdue && detail.successDueAt && <When at={detail.successDueAt} />],
            ['Follows', lines(follows)],
            ['Followed by', lines(followedBy)],
          ]}
        />
      </div>
    </Card>
  );
}
