// Bun builds nothing when it installs a git URL. With no extension here, it takes whichever file there is: the
// mod.js that a tarball has, which leads to the bundle, or else mod.ts, which leads to the source.
export * from "../mod";
