// With no extension, for the reason that mod.js gives.
export * from "../libc";
