// Addresses, and reading many scattered cells in few requests to Excel. Rows and columns count from 0.

/**
 * @typedef {{sheet: string, row: number, column: number}} Cell
 * @typedef {Cell & {rows: number, columns: number}} Area
 */

export const [ALL_ROWS, ALL_COLUMNS] = [1_048_576, 16_384];
const [TILE_ROWS, TILE_COLUMNS] = [512, 8];
const CELLS_AT_ONCE = 40_000; // Excel on the web passes at most 5 MB at a time
const CORNER = String.raw`\$?([A-Z]{0,3})\$?(\d{0,7})`;
const ADDRESS = new RegExp(`^(?:'((?:[^']|'')+)'!|([^'!][^!]*)!)${CORNER}(?::${CORNER})?$`);

/**
 * Without the delay, a request fails while the user is typing in a cell.
 * @template T
 * @param {(context: Excel.RequestContext) => Promise<T>} batch
 */
export const inExcel = (batch) => Excel.run({ delayForCellEdit: true }, batch);

/** @param {string} letters */
const columnOf = (letters) => [...letters].reduce((number, letter) => 26 * number + letter.charCodeAt(0) - 64, 0) - 1;
/** @type {(column: number) => string} */
const lettersOf = (column) =>
  (column < 26 ? "" : lettersOf(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));

/**
 * Null for anything but one block of cells.
 * @param {string | null | undefined} address
 * @returns {Area | null}
 */
export function areaOf(address) {
  const match = ADDRESS.exec(address ?? "");
  if (!match) return null;
  const [, quoted, bare, left = "", top = "", right = left, bottom = top] = match;
  const sheet = quoted?.replaceAll("''", "'") ?? bare;
  const single = match[5] === undefined;
  if (!sheet || !left !== !right || !top !== !bottom || (single ? !(left && top) : !(left || top))) return null;
  const [row, column] = [top ? Number(top) - 1 : 0, left ? columnOf(left) : 0];
  const [rows, columns] = [top ? Number(bottom) - row : ALL_ROWS, left ? columnOf(right) + 1 - column : ALL_COLUMNS];
  return { sheet, row, column, rows, columns };
}

/** @param {{row: number, column: number, rows?: number, columns?: number}} area */
export function addressOf({ row, column, rows = 1, columns = 1 }) {
  const first = `${lettersOf(column)}${row + 1}`;
  return rows * columns === 1 ? first : `${first}:${lettersOf(column + columns - 1)}${row + rows}`;
}

/** @param {Cell} cell */
export const nameOf = ({ sheet, row, column }) => `${sheet}!${addressOf({ row, column })}`;

/**
 * @param {Excel.RequestContext} context
 * @param {Cell | Area} area
 */
export const rangeOf = (context, area) => context.workbook.worksheets.getItem(area.sheet).getRange(addressOf(area));

export const sheetNames = () =>
  inExcel(async (context) => {
    const sheets = context.workbook.worksheets.load("items/name");
    await context.sync();
    return sheets.items.map(({ name }) => name);
  });

/**
 * @param {string} sheet
 * @param {string} address Empty for the sheet alone.
 */
export const goTo = (sheet, address) =>
  inExcel(async (context) => {
    const worksheet = context.workbook.worksheets.getItem(sheet);
    worksheet.activate();
    if (address) worksheet.getRange(address).select();
    await context.sync();
  });

/** @param {Cell} cell */
const tileOf = ({ sheet, row, column }) =>
  `${Math.floor(row / TILE_ROWS)} ${Math.floor(column / TILE_COLUMNS)} ${sheet}`;

/**
 * Reads one property of these cells. Gives a look-up, which has `undefined` for a cell that could not be read.
 * @param {"formulas" | "values" | "valueTypes"} property
 * @param {Iterable<Cell>} cells
 * @returns {Promise<(cell: Cell) => unknown>}
 */
export async function read(property, cells) {
  /** The block around the wanted cells of each tile. @type {Map<string, Area & {found?: unknown[][]}>} */
  const blocks = new Map();
  for (const cell of cells) {
    const { sheet, row, column } = cell;
    const block = blocks.get(tileOf(cell));
    if (!block) {
      blocks.set(tileOf(cell), { sheet, row, column, rows: 1, columns: 1 });
      continue;
    }
    block.rows = Math.max(block.row + block.rows, row + 1) - Math.min(block.row, row);
    block.columns = Math.max(block.column + block.columns, column + 1) - Math.min(block.column, column);
    [block.row, block.column] = [Math.min(block.row, row), Math.min(block.column, column)];
  }
  // A sheet at a time, so that one that cannot be read does not spoil the others.
  for (const name of new Set([...blocks.values()].map(({ sheet }) => sheet))) {
    const left = [...blocks.values()].filter(({ sheet }) => sheet === name);
    while (left.length) {
      let size = 0;
      const full = left.findIndex(({ rows, columns }) => {
        size += rows * columns;
        return size > CELLS_AT_ONCE;
      });
      const some = left.splice(0, full < 0 ? left.length : full);
      await inExcel(async (context) => {
        const loading = some.map((block) => ({ block, range: rangeOf(context, block).load(property) }));
        await context.sync();
        for (const { block, range } of loading) block.found = range[property];
      }).catch(() => {});
    }
  }
  return (cell) => {
    const block = blocks.get(tileOf(cell));
    return block?.found?.[cell.row - block.row]?.[cell.column - block.column];
  };
}
