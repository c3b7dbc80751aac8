// VS Code reads icons and links in some of the texts it is given. Names from a lake must stay text there.

import { showControls } from '../common/format';

/** For the status bar and quick picks, where `$(name)` is an icon. */
export function withoutIcons(text: string): string {
  return text.replaceAll('$(', '\\$(');
}

/** For notifications, where `[label](command:…)` is a link that runs a command. */
export function withoutLinks(text: string): string {
  return text.replaceAll('](', ']\u200b(');
}

export const plainLabel = (text: string): string => withoutIcons(showControls(text));
