// The wire format of server-sent events.

/** A comment, which shows a client or proxy that the daemon lives. */
export const HEARTBEAT = ': heartbeat\n\n';

export function formatEvent<Event extends { event: string; id?: string; data: object }>({
  event,
  id,
  data,
}: Event): string {
  return `event: ${event}\n${id === undefined ? '' : `id: ${id}\n`}data: ${JSON.stringify(data)}\n\n`;
}
