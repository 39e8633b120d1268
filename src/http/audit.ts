import type { Context } from 'hono';
import type { Logger } from 'pino';
import type { AuditEntry } from '../model/access.ts';
import type { ConfigChanges } from '../model/config.ts';
import { messageOf, Refusal } from '../model/refusal.ts';
import type { Run } from '../model/run.ts';
import { firstFew } from '../model/words.ts';
import type { Store } from '../store/store.ts';
import { peerOf } from './access/identity.ts';

const LONGEST_TEXT = 500;
const NAMES_LISTED = 5;

export type Deed = Pick<AuditEntry, 'actor' | 'action' | 'outcome'> & Partial<Omit<AuditEntry, 'id' | 'at'>>;

/** The one way into the audit log. It never throws: what has been done must not be reported as refused. */
export type Audit = (deed: Deed) => Promise<void>;

declare module 'hono' {
  interface ContextVariableMap {
    /** What a handler adds to its route's audit entry, never a secret. `nothing`: there is no entry to write. */
    auditNote: Pick<Deed, 'job' | 'target' | 'detail'> | 'nothing' | undefined;
  }
}

export function createAudit(store: Store, log: Logger): Audit {
  return async ({ role = null, address = null, job, target, detail, ...deed }) => {
    // Someone will paste a token where its name belongs.
    const masked = target?.replace(/[0-9a-f]{64}/g, '***');
    const entry = { ...deed, role, address, job: storable(job), target: storable(masked), detail: storable(detail) };
    const at = Date.now();
    log.info({ audit: entry }, 'audit');
    await store
      .write((tx) => tx.audit.add({ ...entry, at }))
      .catch((error) => log.error({ audit: entry, error: messageOf(error) }, 'an audit entry could not be stored'));
  };
}

export function actorOf(c: Context): Pick<AuditEntry, 'actor' | 'role' | 'address'> {
  const { name, role } = c.get('identity');
  return { actor: name, role, address: peerOf(c) };
}

/** For a reload that no request asked for. */
export async function auditReload(audit: Audit, actor: string, reload: Promise<ConfigChanges>): Promise<void> {
  try {
    await audit({ actor, action: 'reload', outcome: 'done', detail: reloadDetail(await reload) });
  } catch (error) {
    await audit({ actor, action: 'reload', outcome: 'failed', detail: causeOf(error) });
    throw error;
  }
}

/** The code alone, because a message may quote a line of the config or a value that was sent. */
export function causeOf(error: unknown): string | null {
  return error instanceof Refusal ? error.code : null;
}

export function reloadDetail({ needRestart: _, ...sections }: ConfigChanges): string {
  const lists = Object.entries(sections).flatMap(([kind, changes]) =>
    (['added', 'changed', 'removed'] as const).map((verb) => [`${kind} ${verb}`, changes[verb]] as const),
  );
  return listsDetail(Object.fromEntries(lists), 'the same jobs, pools, queues and notifiers');
}

/** Names the parameters, but not their values. */
export function startDetail({ id, hosts, params, repeated }: Run & { repeated: boolean }): string {
  return listsDetail(
    repeated ? { repeats: [id] } : { run: [id], hosts: hosts ?? [], params: params.map(({ name }) => name) },
  );
}

/** Such as `added: web1, web2; removed: web3`. */
export function listsDetail(lists: Record<string, (string | number)[] | undefined>, none = 'no change'): string {
  const parts = Object.entries(lists).flatMap(([label, names = []]) =>
    names.length === 0 ? [] : `${label}: ${firstFew(names, NAMES_LISTED)}`,
  );
  return parts.join('; ') || none;
}

/** Bounded, and without the NUL that PostgreSQL's text cannot hold. */
export function storable(text: string | null | undefined): string | null {
  return text?.slice(0, LONGEST_TEXT).replaceAll('\0', '\ufffd') ?? null;
}
