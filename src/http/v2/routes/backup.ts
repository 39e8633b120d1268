import { createHash } from 'node:crypto';
import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import { messageOf, Refusal } from '../../../model/refusal.ts';
import type { BackupPiece } from '../../../store/backup.ts';
import { actorOf, type Deed } from '../../audit.ts';
import type { Services } from '../../services.ts';
import { timeOf } from '../../views/time.ts';
import { NO_BODY, NoQuery, REFUSED } from '../describe.ts';
import { formatEvent, HEARTBEAT } from '../events.ts';
import { BackupData, BackupEnd, type BackupEvent, BackupFailure } from '../schemas/backup.ts';

// Events and not a plain download: a large store takes longer to copy than a client or proxy waits in silence.
const backup = createRoute({
  method: 'post',
  path: '/backup',
  operationId: 'takeBackup',
  summary: 'A consistent copy of the store, as server-sent events',
  request: { query: NoQuery, body: NO_BODY },
  responses: {
    200: {
      description: 'The events `data` (BackupData), and last `end` (BackupEnd) or `failed` (BackupFailure)',
      content: { 'text/event-stream': { schema: z.union([BackupData, BackupEnd, BackupFailure]) } },
    },
    ...REFUSED,
  },
});

type RecordOutcome = (result: Pick<Deed, 'outcome' | 'detail'>) => Promise<void>;

export function addBackupRoute(api: OpenAPIHono, { store, stream, audit }: Services): void {
  api.openapi(backup, (c) => {
    const take = store.backup;
    if (!take) throw new Refusal('conflict', 'scyd copies only a SQLite store. Back up PostgreSQL with pg_dump.');
    const deed = { ...actorOf(c), action: 'backup' };
    const record: RecordOutcome = (result) => audit({ ...deed, ...result });
    const reply = stream(c, 'text/event-stream', (signal) => eventsOf(take(signal), record));
    c.set('auditNote', 'nothing');
    return reply;
  });
}

/** The audit entry is written before the first byte of the copy leaves. */
async function* eventsOf(pieces: AsyncIterable<BackupPiece>, record: RecordOutcome): AsyncGenerator<string> {
  const hash = createHash('sha256');
  let taken = { takenAt: 0, bytes: 0 };
  try {
    for await (const piece of pieces) {
      if (piece.kind === 'copying') yield HEARTBEAT;
      else if (piece.kind === 'taken') {
        taken = piece;
        await record({ outcome: 'done' });
      } else {
        hash.update(piece.data);
        yield formatEvent<BackupEvent>({ event: 'data', data: { data: piece.data.toString('base64') } });
      }
    }
    const end = { takenAt: timeOf(taken.takenAt), bytes: taken.bytes, sha256: hash.digest('hex') };
    yield formatEvent<BackupEvent>({ event: 'end', data: end });
  } catch (error) {
    const code = error instanceof Refusal && error.code === 'conflict' ? 'conflict' : 'unavailable';
    if (taken.bytes === 0) await record({ outcome: 'failed', detail: code });
    yield formatEvent<BackupEvent>({
      event: 'failed',
      data: { code, message: `cannot copy the store: ${messageOf(error)}` },
    });
  }
}
