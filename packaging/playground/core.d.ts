// What is used of the module that wasm-bindgen makes of `src/app/web.rs`.

export function initSync(options: { module: WebAssembly.Module }): {
  memory: WebAssembly.Memory;
  __wbindgen_malloc: (...sizeAndAlignment: number[]) => number;
};
export function __wbg_reset_state(): void;
export function perform(request: string): string;
