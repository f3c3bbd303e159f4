const { set } = Int32Array.prototype;

/** `to.set(from)`, without the lookup of the method, which V8 repeats at each call and which costs as much as the copy. */
export function copyInto<Numbers extends Int32Array | Uint8Array>(to: Numbers, from: Numbers): void {
  set.call(to, from);
}
