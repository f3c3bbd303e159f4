export type Child = Node | string | false | undefined;

/** Makes an element. Strings become text nodes, so nothing that is shown can be markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const child of children) if (child) made.append(child);
  return made;
}

export function button(className: string, action: () => void, ...children: Child[]): HTMLButtonElement {
  const made = element('button', className, ...children);
  made.type = 'button';
  made.addEventListener('click', action);
  return made;
}

export function table(className: string, heads: readonly string[], rows: readonly Child[][]): HTMLTableElement {
  const head = element('thead', '', element('tr', '', ...heads.map((text) => element('th', '', text))));
  const body = rows.map((row) => element('tr', '', ...row.map((cell) => element('td', '', cell))));
  return element('table', className, heads.length > 0 && head, element('tbody', '', ...body));
}

export function section(id: string, title: string, note: string, ...children: Child[]): HTMLElement {
  const made = element('section', '', element('h2', '', title), note && element('p', 'note', note), ...children);
  made.id = id;
  return made;
}

/** Buttons of which one is pressed, at the start the first. `choose` is called for later choices. */
export function choices(labels: readonly Child[][], choose: (index: number) => void): HTMLElement {
  const press = (chosen: number): void => {
    for (const [index, each] of buttons.entries()) each.setAttribute('aria-pressed', String(index === chosen));
  };
  const buttons = labels.map((label, index) =>
    button(
      'choice',
      () => {
        press(index);
        choose(index);
      },
      ...label,
    ),
  );
  press(0);
  return element('div', 'choices', ...buttons);
}
