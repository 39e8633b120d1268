import type { Run } from '../../../model/run.ts';
import { count } from '../../../model/words.ts';
import type { GridCell } from '../../../store/host-grid.ts';
import type { Store } from '../../../store/store.ts';
import { sliceOf } from '../../lists.ts';
import { href } from '../../page.ts';
import { Pager } from '../../parts/controls.tsx';
import { Card } from '../../parts/layout.tsx';
import { Mark, wordFor } from '../../parts/status.tsx';
import { HostName } from '../../parts/text.tsx';

const MOST_RUNS = 24;
const HOSTS_PER_PAGE = 10;

export interface Grid {
  /** Oldest first. */
  runs: Run[];
  hostCount: number;
  failedHostCount: number;
  page: number;
  rows: { host: string; failures: number; runs: number; cells: GridCell[] }[];
}

/** `recent` is newest first. Null where there are not two hosts to compare. */
export async function readGrid(store: Store, recent: Run[], wantedPage: number): Promise<Grid | null> {
  const runs = recent.filter(({ startedAt }) => startedAt !== null).slice(0, MOST_RUNS);
  const keys = runs.map(({ key }) => key);
  const ranking = keys.length > 0 ? await store.read.hostGrid.ranking(keys) : [];
  if (ranking.length < 2) return null;
  const { items: shown, page } = sliceOf(ranking, wantedPage, HOSTS_PER_PAGE);
  const hosts = shown.map(({ host }) => host);
  const cells = await store.read.hostGrid.cells(keys, hosts);
  return {
    runs: runs.reverse(),
    hostCount: ranking.length,
    failedHostCount: ranking.filter(({ failures }) => failures > 0).length,
    page,
    rows: shown.map((row) => ({ ...row, cells: cells.filter(({ host }) => host === row.host) })),
  };
}

export function HostGrid({ grid: { runs, rows, hostCount, failedHostCount, page } }: { grid: Grid }) {
  const verdict = `${failedHostCount || 'None'} of ${hostCount} failed in the last ${count(runs.length, 'run')}`;
  return (
    <Card title="Hosts by run" aside={failedHostCount > 0 ? `${verdict}; worst first` : verdict} flush>
      <div class="scroll">
        <table class="host-grid">
          <thead>
            <tr>
              <th scope="col">Host</th>
              <th scope="col">Failed</th>
              {runs.map(({ job, id }, index) => (
                <th scope="col">
                  <a href={href(['jobs', job, id])} aria-label={`Run ${id}`}>
                    {id < 1000 || index === 0 ? id : `…${String(id).slice(-2)}`}
                  </a>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row) => (
              <tr>
                <th scope="row">
                  <HostName name={row.host} />
                </th>
                <td class={row.failures > 0 ? 'fault' : 'muted'}>{`${row.failures} of ${row.runs}`}</td>
                {runs.map((run) => (
                  <Cell run={run} cell={row.cells.find((cell) => cell.run === run.key)} />
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <Pager page={page} total={hostCount} size={HOSTS_PER_PAGE} name="hosts" />
    </Card>
  );
}

function Cell({ run, cell }: { run: Run; cell: GridCell | undefined }) {
  if (!cell) return <td />;
  const attempt = cell.attempt > 1 ? `, attempt ${cell.attempt}` : '';
  return (
    <td class={cell.status}>
      <a href={href(['jobs', run.job, run.id, cell.position])} tabindex={cell.status === 'succeeded' ? -1 : undefined}>
        <Mark look={cell.status} label={`${cell.host} in run ${run.id}: ${wordFor(cell.status)}${attempt}`} />
      </a>
    </td>
  );
}
