// Prints meshopt_streams.json: made-up data, packed and unpacked again by meshoptimizer itself.
// Needs `npm install meshoptimizer` in a folder above this file.
import { createHash } from "node:crypto";
import { MeshoptDecoder, MeshoptEncoder as encoder } from "meshoptimizer";

await Promise.all([encoder.ready, MeshoptDecoder.ready]);
let seed = 1;
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
const below = (n) => Math.floor(random() * n);
const series = (length, value) => Array.from({ length }, (_, n) => value(n));
const bytes = (array) => new Uint8Array(array.buffer);
const base64 = (data) => Buffer.from(data).toString("base64");
const streams = {};

function add(name, packed, count, byteStride, mode, filter = "NONE") {
  const plain = new Uint8Array(count * byteStride);
  MeshoptDecoder.decodeGltfBuffer(plain, count, byteStride, packed, mode, filter);
  // A filter may round differently, so those keep their values. The rest must be exact.
  const expected =
    filter === "NONE"
      ? { sha256: createHash("sha256").update(plain).digest("hex") }
      : { plain: base64(plain) };
  streams[name] = { count, byteStride, mode, filter, packed: base64(packed), ...expected };
}

// Words that call for each width of delta, and for each control mode and channel mode.
const words = [
  () => 7,
  (n) => (random() < 0.1 ? below(256) : n >> 3),
  (n) => ((n * 300) & 0xffff) | ((65000 - n * 3) << 16),
  () => (below(16) << 6) | 0x50000000,
  () => below(2 ** 32),
  (n) => below(n % 64 < 32 ? 3 : 12),
];
for (const version of [0, 1]) {
  for (const [count, width] of [[1, 1], [277, 6], [35, 64]]) {
    const word = (n) => (n % width < 6 ? words[n % width](Math.floor(n / width)) : 0);
    const data = bytes(new Uint32Array(series(count * width, word)));
    const packed = encoder.encodeVertexBufferLevel(data, count, 4 * width, 3, version);
    add(`attributes-v${version}-${count}`, packed, count, 4 * width, "ATTRIBUTES");
  }
}

const cell = (n) => ((v) => [v, v + 1, v + 9, v + 9, v + 1, v + 10])(n + (n >> 3));
const grid = new Uint32Array(series(64, cell).flat());
const ordered = grid.slice();
encoder.reorderMesh(ordered, true, false);
for (const [stride, range] of [[2, 60000], [4, 2 ** 29]]) {
  const soup = [...series(30, () => below(range)), ...series(120, () => below(20))];
  const mixed = [...ordered, ...ordered.slice(0, 60), ...grid, ...grid.slice().reverse(), ...soup];
  const data = bytes(new Uint32Array(mixed));
  const count = mixed.length;
  add(`triangles-${stride}`, encoder.encodeIndexBuffer(data, count, 4), count, stride, "TRIANGLES");
  add(`indices-${stride}`, encoder.encodeIndexSequence(data, count, 4), count, stride, "INDICES");
}

const unit = (size) => {
  const vector = series(size, () => random() - 0.5);
  return vector.map((part) => part / Math.hypot(...vector));
};
const filters = [
  ["OCTAHEDRAL", encoder.encodeFilterOct, () => [...unit(3), -1], [[4, 8], [4, 5], [8, 12]]],
  ["QUATERNION", encoder.encodeFilterQuat, () => unit(4), [[8, 16], [8, 9]]],
  ["EXPONENTIAL", encoder.encodeFilterExp, () => unit(3).map((x) => x * 9 ** (below(9) - 4)), [[12, 15]]],
  ["COLOR", encoder.encodeFilterColor, () => series(4, random), [[4, 8], [4, 5], [8, 16], [8, 10]]],
];
for (const [filter, encode, element, forms] of filters) {
  for (const [stride, bits] of forms) {
    const data = encode(new Float32Array(series(24, element).flat()), 24, stride, bits);
    const packed = encoder.encodeGltfBuffer(data, 24, stride, "ATTRIBUTES", 1);
    add(`${filter.toLowerCase()}-${stride}-${bits}`, packed, 24, stride, "ATTRIBUTES", filter);
  }
}
console.log(JSON.stringify(streams, null, 1));
