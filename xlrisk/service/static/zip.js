// A zip is put together here, since the results are in the page alone and may be more than an upload can carry.

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit += 1) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});
const [VERSION, UTF8_NAMES, UNCOMPRESSED] = [20, 0x800, 0];

/** @param {Uint8Array} bytes */
const crc32 = (bytes) => ~bytes.reduce((crc, byte) => (CRC_TABLE[(crc ^ byte) & 255] ?? 0) ^ (crc >>> 8), -1);
/** @param {number[]} numbers */
const shorts = (...numbers) => numbers.flatMap((number) => [number & 255, (number >>> 8) & 255]);
/** @param {number[]} numbers */
const longs = (...numbers) => numbers.flatMap((number) => shorts(number, number >>> 16));

/**
 * The files as they are: PDFs and workbooks are compressed already.
 * @param {File[]} files
 */
export async function zipped(files) {
  const now = new Date();
  const time = (now.getHours() << 11) | (now.getMinutes() << 5) | (now.getSeconds() >> 1);
  const day = ((now.getFullYear() - 1980) << 9) | ((now.getMonth() + 1) << 5) | now.getDate();
  const entries = [];
  const directory = [];
  let offset = 0;
  for (const file of files) {
    const name = new TextEncoder().encode(file.name);
    const facts = [
      ...shorts(VERSION, UTF8_NAMES, UNCOMPRESSED, time, day),
      ...longs(crc32(new Uint8Array(await file.arrayBuffer())), file.size, file.size),
      ...shorts(name.length, 0),
    ];
    const header = Uint8Array.from([...longs(0x04034b50), ...facts, ...name]);
    entries.push(header, file);
    directory.push(
      ...longs(0x02014b50),
      ...shorts(VERSION),
      ...facts,
      ...shorts(0, 0, 0),
      ...longs(0, offset),
      ...name,
    );
    offset += header.length + file.size;
  }
  const end = [
    ...longs(0x06054b50),
    ...shorts(0, 0, files.length, files.length),
    ...longs(directory.length, offset),
    0,
    0,
  ];
  return new Blob([...entries, Uint8Array.from(directory), Uint8Array.from(end)], { type: "application/zip" });
}
