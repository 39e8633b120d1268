import type { Token } from '../model/access.ts';
import type { Auth } from './access/auth.ts';
import type { Streamer } from './streams.ts';
import type { Sources } from './views/lookup.ts';

/** What routes are built from. */
export interface Services extends Sources {
  stream: Streamer;
  auth: Auth;
  /** The admin token of this daemon's state directory. */
  ownToken: Token;
}
