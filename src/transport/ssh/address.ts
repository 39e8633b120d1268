// How servers are named in messages and in the store. Both SSH clients must agree, as they share remembered keys.
import { DEFAULT_SSH_PORT, formatHost } from '../../model/host.ts';

interface Place {
  name: string;
  port: number;
}

interface Hop extends Place {
  via: Hop | null;
}

export function placeOf({ name, port }: Place): string {
  return formatHost({ user: null, name, port });
}

/** `name:port`, and behind bastions `name:port via first:port,second:port`: a private address alone names no server. */
export function addressVia(place: Place, via: Hop | null): string {
  return via ? `${placeOf(place)} via ${placesUpTo(via).join(',')}` : placeOf(place);
}

/** The address under which a server's key and last contact are remembered. */
export function rememberedAs({ address, hostKeyAlias }: { address: string; hostKeyAlias: string | null }): string {
  return hostKeyAlias === null ? address : placeOf({ name: hostKeyAlias, port: DEFAULT_SSH_PORT });
}

function placesUpTo(last: Hop): string[] {
  return [...(last.via ? placesUpTo(last.via) : []), placeOf(last)];
}
