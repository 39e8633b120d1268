// The forms of the keys that alerts need.
import { shown } from '../../model/suggest.ts';
import { dotenvFile, type Form, refuse } from './common.ts';

/** It is kept without a closing slash, so that a page's path can follow it. */
export const publicUrl: Form<string> = {
  label: 'URL',
  read(value) {
    if (/^[^/]*(\/\/)?[^/]*@/.test(value))
      refuse('it holds a user or password, which every alert would show; remove that');
    if (!/^https?:\/\/[^\s/]\S*$/i.test(value) || !URL.canParse(value)) {
      refuse(`${shown(value)} is not an http or https URL; write one such as https://example.com/cron`);
    }
    if (/[?#]/.test(value)) refuse(`${shown(value)} has a query or fragment, which no path can follow; remove that`);
    return new URL(value).href.replace(/\/+$/, '');
  },
};

export const secretFile = dotenvFile("this notifier's alerts will wait for it");
