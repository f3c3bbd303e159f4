import { type ClassExpression, type Node, parse } from 'acorn';
import { simple } from 'acorn-walk';

/**
 * Turns the methods of some classes in a bundle into arrow functions. Where such a class has one object, V8 compiles
 * them with `this` as a constant, and so with its arrays and all that it holds. With more objects they are merely correct.
 */
export function withClosures(code: string, names: readonly string[]): string {
  const textOf = ({ start, end }: Node): string => code.slice(start, end);
  const classes = new Map<string, ClassExpression>();
  /** An object's own function would hide a method of that name in a subclass, and `super` would not find it. */
  const inherited = new Set<string>();
  simple(parse(code, { ecmaVersion: 'latest' }), {
    VariableDeclarator({ id, init }) {
      if (id.type === 'Identifier' && init?.type === 'ClassExpression') classes.set(id.name, init);
    },
    Class({ superClass, body }) {
      if (!superClass) return;
      for (const member of body.body) if (member.type === 'MethodDefinition') inherited.add(textOf(member.key));
    },
    MemberExpression({ object, property }) {
      if (object.type === 'Super') inherited.add(textOf(property));
    },
  });
  const insertions: [at: number, text: string][] = [];
  for (const name of names) {
    const found = classes.get(name);
    if (!found) throw new Error(`the bundle has no class ${name}`);
    for (const member of found.body.body) {
      if (member.type !== 'MethodDefinition' || member.kind !== 'method' || member.static) continue;
      const { key, value } = member;
      if (value.async || value.generator || inherited.has(textOf(key))) continue;
      insertions.push([key.end, '='], [value.body.start, '=>'], [value.end, ';']);
    }
  }
  insertions.sort(([a], [b]) => a - b);
  // No line moves, so the source map still gives the right one.
  const pieces = insertions.map(([at, text], index) => code.slice(insertions[index - 1]?.[0] ?? 0, at) + text);
  return pieces.join('') + code.slice(insertions.at(-1)?.[0] ?? 0);
}
