// A stand-in for Excel beneath Microsoft's unmodified library: a small spreadsheet behind `window.external`, the
// bridge of Excel for Windows. That protocol is private, which is why package.json pins the library's version.
// It calculates only formulas that are one call, with references and constants as arguments.

(() => {
  const LAST_ROW = 1048576;
  const ERRORS = { 1: "#N/A", 7: "#VALUE!" };
  const [CALL, CANCEL, CANCELABLE_AND_TAKES_ERRORS] = [1000, 1001, 5];
  const SETS = { ExcelApi: 1.13, CustomFunctions: 1.7, CustomFunctionsRuntime: 1.3, SharedRuntime: 1.1, File: 1.1 };

  const excel = {
    /** What this build hands over for a blank cell. */
    blank: null,
    /** By name, each a map from "row column" to {value, formula, message, array, spill}. */
    sheets: new Map([["Sheet1", new Map()]]),
    /** Sheets on which every read fails. */
    unreadable: [],
    name: "Deal.xlsx",
    /** The workbook's bytes, or null if Excel will not give them. */
    file: [80, 75],
    openFiles: 0,
    calculationState: "Done",
    /** What the add-in had Excel do, such as ["Select", "Parties!B4"]. */
    done: [],
    cellsRead: 0,
    ready: false,
    running: new Map(),
  };
  window.excel = excel;
  let raise;
  let lastCall = 0;

  // ---- The grid

  const number = (letters) => [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);
  const letters = (n) => (n ? letters(Math.floor((n - 1) / 26)) + String.fromCharCode(65 + ((n - 1) % 26)) : "");
  const count = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);
  const quoted = (sheet) => (/^\w+$/.test(sheet) ? sheet : `'${sheet.replaceAll("'", "''")}'`);
  const fault = (code, message) => Object.assign(new Error(message), { code });

  class Area {
    /** Null if the text is no reference. */
    static of(text, home) {
      const match = /^(?:'?(.+?)'?!)?([A-Z]{1,3})(\d*)(?::([A-Z]{1,3})(\d*))?$/.exec(text);
      if (!match || !(match[3] || match[4])) return null;
      const [, sheet = home, left, top, right = left, bottom = top] = match;
      return new Area(sheet.replaceAll("''", "'"), +top || 1, number(left), +bottom || LAST_ROW, number(right));
    }
    constructor(sheet, top, left, bottom = top, right = left) {
      Object.assign(this, { sheet, top, left, bottom, right, cells: excel.sheets.get(sheet) });
    }
    get Address() {
      const [first, last] = [letters(this.left), letters(this.right)];
      if (this.bottom === LAST_ROW) return `${quoted(this.sheet)}!${first}:${last}`;
      const corners = new Set([first + this.top, last + this.bottom]);
      return `${quoted(this.sheet)}!${[...corners].join(":")}`;
    }
    each(change) {
      const columns = count(this.left, this.right);
      return count(this.top, this.bottom).map((row) =>
        columns.map((column) => change(this.cells.get(`${row} ${column}`) ?? {}, row, column)),
      );
    }
    read(change) {
      if (excel.unreadable.includes(this.sheet)) throw fault("GeneralException", "The sheet cannot be read.");
      excel.cellsRead += (this.bottom - this.top + 1) * (this.right - this.left + 1);
      return this.each(change);
    }
    get Values() {
      return this.read(({ value }) => value ?? "");
    }
    get ValueTypes() {
      const types = { undefined: "Empty", number: "Double", string: "String", boolean: "Boolean" };
      return this.read(({ value }) => (/^#/.test(value) ? "Error" : types[typeof value]));
    }
    get Formulas() {
      return this.read(({ formula, value }) => formula ?? value ?? "");
    }
    set Formulas(rows) {
      const arrays = this.each(({ array }) => array).flat();
      if (arrays.some((it) => it && (it.top < this.top || it.bottom > this.bottom || it.right > this.right))) {
        throw fault("InvalidOperation", "You can't change part of an array.");
      }
      const entered = [];
      this.each((old, row, column) => {
        const typed = rows[row - this.top][column - this.left] ?? "";
        if (old.call && excel.running.delete(old.call)) send(CANCEL, [{ invocationId: old.call }]);
        if (typed === "") return this.cells.delete(`${row} ${column}`);
        const cell = /^=/.test(typed) ? { formula: typed } : { value: typed.replace?.(/^'/, "") ?? typed };
        if (cell.formula) entered.push(new Area(this.sheet, row, column));
        return this.cells.set(`${row} ${column}`, cell);
      });
      calculate(entered);
    }
    get first() {
      return this.cells.get(`${this.top} ${this.left}`);
    }
    get RowIndex() {
      return this.top - 1;
    }
    get RowCount() {
      return this.bottom - this.top + 1;
    }
    // With these two the library writes a large block in parts.
    GetRow(index) {
      return new Area(this.sheet, this.top + index, this.left, this.top + index, this.right);
    }
    GetBoundingRect(last) {
      return new Area(this.sheet, this.top, this.left, last.bottom, last.right);
    }
    Select() {
      excel.done.push(["Select", this.Address]);
    }
    GetSpecialCellsOrNullObject() {
      const found = formulasOn(this.sheet);
      return found.length ? { Areas: { items: found } } : null;
    }
  }

  const cellsOn = (sheet) =>
    [...excel.sheets.get(sheet).keys()].map((key) => new Area(sheet, ...key.split(" ").map(Number)));
  const formulasOn = (sheet) => cellsOn(sheet).filter((cell) => cell.first.formula);

  // ---- Calculation

  const safe = (items) => ({ toArray: () => items, dimensions: () => 1 });
  const send = (type, messages) => raise(33, safe(messages.map((it) => safe([1, type, "", JSON.stringify(it)]))));
  let waiting = [];

  function parsed({ sheet, first }) {
    const [, name, inside] = /^=([A-Z]+_[A-Z_]+)\((.*)\)$/.exec(first.formula) ?? [];
    const texts = inside ? [...`${inside},`.matchAll(/((?:"[^"]*"|'[^']*'|\{.*?\}|\w*\(.*?\)|[^,])*),/g)] : [];
    return { name, given: texts.map(([, text]) => Area.of(text, sheet) ?? text) };
  }

  /** An argument and its address. INDEX(cell,1) and cell+0 lose the address, and (first,second) the second area. */
  function handedOver(given, sheet) {
    const value = ({ value = excel.blank }) =>
      /^#/.test(value) ? { type: "CustomFunctionError", code: value } : value;
    if (given instanceof Area) return [given.each(value), given.Address];
    const [, indexed, sum, union] = /^INDEX\((\w+),1\)$|^(\w+)\+0$|^\(([\w:]+),/.exec(given) ?? [];
    if (indexed) return [Area.of(indexed, sheet).each(value), ""];
    if (sum) return [Area.of(sum, sheet).each(({ value = 0 }) => value), ""];
    if (union) return handedOver(Area.of(union, sheet));
    return [given ? JSON.parse(`[[${given.replace(/^\{|\}$/g, "").replaceAll(";", "],[")}]]`) : null, ""];
  }

  /** A formula is called once the cells that it points at have their results. */
  function calculate(cells) {
    for (const { first } of cells)
      first.value = first.formula === "=NA()" ? "#N/A" : parsed({ first, sheet: "" }).name ? "#BUSY!" : "#NAME?";
    const calls = [];
    waiting = [...waiting, ...cells].filter((cell) => {
      if (cell.first?.value !== "#BUSY!") return false;
      const { name, given } = parsed(cell);
      if (given.some((it) => it.first?.value === "#BUSY!")) return true;
      const pairs = given.map((it) => handedOver(it, cell.sheet));
      cell.first.call = ++lastCall;
      excel.running.set(lastCall, cell);
      calls.push([
        lastCall,
        name,
        pairs.map(([rows]) => rows),
        cell.Address,
        CANCELABLE_AND_TAKES_ERRORS,
        pairs.map(([, at]) => at),
      ]);
      return false;
    });
    if (calls.length) send(CALL, calls);
  }

  function deliver(results) {
    for (const [call, succeeded, result, code] of results) {
      const cell = excel.running.get(call);
      if (!excel.running.delete(call)) continue;
      const rows = succeeded ? result : [[ERRORS[code]]];
      Object.assign(cell.first, { value: rows[0][0], message: succeeded ? "" : result, spill: rows });
      new Area(cell.sheet, cell.top, cell.left, cell.top + rows.length - 1, cell.left + rows[0].length - 1).each(
        (old, row, column) =>
          old.formula || cell.cells.set(`${row} ${column}`, { value: rows[row - cell.top][column - cell.left] }),
      );
    }
    calculate([]);
  }

  // ---- Excel's objects, under the names that the library uses for them

  function worksheet(Name) {
    if (!excel.sheets.has(Name)) throw fault("ItemNotFound", "The requested resource doesn't exist.");
    return {
      Name,
      GetRange: (address) => Area.of(address, Name),
      GetUsedRange: () =>
        new Area(
          Name,
          1,
          1,
          cellsOn(Name).reduce((most, { top }) => Math.max(most, top), 1),
        ),
      Activate: () => excel.done.push(["Activate", Name]),
      Delete: () => excel.sheets.delete(Name),
    };
  }

  const workbook = {
    get Name() {
      return excel.name;
    },
    Worksheets: {
      get items() {
        return [...excel.sheets.keys()].map(worksheet);
      },
      GetItem: worksheet,
      Add: (name) => excel.sheets.set(name, new Map()) && worksheet(name),
    },
    Application: {
      get CalculationState() {
        return excel.calculationState;
      },
      Calculate(kind) {
        excel.done.push(["Calculate", kind]);
        excel.calculationState = "Done";
        if (kind === "Full") calculate([...excel.sheets.keys()].flatMap(formulasOn));
      },
      CreateWorkbook: (base64) => ({ Open: () => excel.done.push(["Open", base64]) }),
    },
  };
  const functions = {
    SetInvocationArrayResults: deliver,
    SetAppRuntimeState: () => excel.done.push(["Show", true]),
    _SetOsfControlContainerReadyForCustomFunctions() {
      excel.ready = true;
    },
  };

  // ---- The bridge

  const [INSTANTIATE, QUERY, METHOD, SET] = [1, 2, 3, 4];
  const INDEXER = 5;
  const BOOKKEEPING = ["_KeepReference", "_ValidateArraySize", "NotifyActionHandlerReady"];
  let paths;
  const objects = new Map();

  function member(owner, name) {
    if (!(name in owner)) throw fault("NotImplemented", `The stand-in has no ${name}.`);
    return typeof owner[name] === "function" ? owner[name].bind(owner) : owner[name];
  }

  function resolved(id) {
    if (!objects.has(id)) {
      const { ObjectPathType: type, Name, ParentObjectPathId: parent, ArgumentInfo } = paths[id];
      const found = parent
        ? member(resolved(parent), type === INDEXER ? "GetItem" : Name)
        : Name
          ? functions
          : workbook;
      const given = ArgumentInfo?.Arguments?.map((it, at) =>
        ArgumentInfo.ReferencedObjectPathIds?.[at] ? resolved(it) : it,
      );
      objects.set(id, typeof found === "function" ? found(...(given ?? [])) : found);
    }
    return objects.get(id);
  }

  function loaded(object, names) {
    const own = (it) =>
      Object.fromEntries(
        names
          .map((name) => name.replace(/^(items\/)?(.)/, (...m) => m[2].toUpperCase()))
          .map((name) => [name, member(it, name)]),
      );
    return "items" in object ? { _Items: object.items.map(own) } : own(object);
  }

  function perform({ ActionType, Name, ObjectPathId, ArgumentInfo, QueryInfo }) {
    const object = resolved(ObjectPathId);
    if (ActionType === INSTANTIATE) return object && {};
    if (ActionType === QUERY) return loaded(object, QueryInfo.Select);
    if (ActionType === METHOD && !BOOKKEEPING.includes(Name)) member(object, Name)(...(ArgumentInfo?.Arguments ?? []));
    if (ActionType === SET) object[Name] = ArgumentInfo.Arguments[0];
    return null;
  }

  function batch(text) {
    const { Actions, ObjectPaths } = JSON.parse(text);
    paths = ObjectPaths;
    objects.clear();
    try {
      return { Results: Actions.map((action) => ({ ActionId: action.Id, Value: perform(action) })) };
    } catch (error) {
      if (!error.code || error.code === "NotImplemented") reportError(error);
      return { Error: { Code: error.code, Message: error.message } };
    }
  }

  /** By the library's number for each: the status, and what goes with it. */
  const methods = {
    93: (given) => [0, 200, [], JSON.stringify(batch(given[0][4]))],
    77: () => (excel.file ? [0, ++excel.openFiles, excel.file.length] : [5001]),
    80: ([, start, size]) => [0, excel.file.slice(start, start + size), Math.min(size, excel.file.length - start)],
    81: () => [0 * excel.openFiles--],
    102: ([, address]) => [0 * excel.done.push(["Browse", address])],
  };
  const context = {
    GetAppType: () => 1,
    GetSolutionRef: () => "xlrisk",
    GetAppVersionMajor: () => 16,
    GetAppVersionMinor: () => 1,
    GetAppUILocale: () => "en-US",
    GetAppDataLocale: () => "en-US",
    GetDocUrl: () => "",
    GetAppCapabilities: () => 0,
    GetActivationMode: () => 1,
    GetControlIntegrationLevel: () => 0,
    GetSupportedMatrix: () => JSON.stringify({ ...SETS, CompressedFile: 1.1, OpenBrowserWindowApi: 1.1 }),
    GetSettings: () => ({ Read() {}, Write() {} }),
  };
  window.external = {
    GetHostInfo: () => "Excel$Win32$16.01$en-US$$$disableLogging$3",
    GetContext: () => context,
    RegisterEvent(id, _target, handler, then) {
      if (id === 33) raise = handler;
      setTimeout(then, 0, safe([0]));
    },
    Execute(id, given, then) {
      setTimeout(() => then(safe(member(methods, id)(given))));
    },
  };

  // ---- For the tests

  /** Types rows into a sheet, from the cell named. */
  excel.enter = (address, rows) => {
    const { sheet, top, left } = Area.of(address, "Sheet1");
    if (!excel.sheets.has(sheet)) excel.sheets.set(sheet, new Map());
    new Area(sheet, top, left, top + rows.length - 1, left + rows[0].length - 1).Formulas = rows;
  };
  /** Puts a formula in place as opening a file does, without calculating it. Over several cells it is an old-style array. */
  excel.store = (address, formula, value) => {
    const area = Area.of(address, "Sheet1");
    area.each((_, row, column) =>
      area.cells.set(`${row} ${column}`, { formula, value, array: address.includes(":") && area }),
    );
  };
  excel.cell = (address) => Area.of(address, "Sheet1").first ?? {};
  excel.idle = () => !excel.running.size && !waiting.length;
})();
