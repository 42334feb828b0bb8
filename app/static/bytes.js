// Bytes as text, and JSON packed small enough for a link.

export function toBase64(buffer) {
  return btoa(Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte)).join(""));
}

const through = (stream, content) => new Response(new Blob([content]).stream().pipeThrough(stream));

// This format has a checksum, so a link that was cut short is never read as another surface.
const FORMAT = "deflate";

export async function pack(value) {
  const bytes = await through(new CompressionStream(FORMAT), JSON.stringify(value)).arrayBuffer();
  return toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export async function unpack(text) {
  const binary = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  const bytes = Uint8Array.from(binary, (character) => character.charCodeAt(0));
  return through(new DecompressionStream(FORMAT), bytes).json();
}
