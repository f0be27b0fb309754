// Java's constructors compile beside JavaScript's.
import { IllegalStateException, IOException, SocketTimeoutException } from "../../mod.ts";
import { typeOf } from "./expect.ts";

declare const caught: unknown;
export const all: Error[] = [
  new IOException(),
  new IOException("message", { cause: caught }),
  new IOException("message", caught),
  new IOException(null, new Error()),
  new IllegalStateException(caught),
];
declare const parameters: ConstructorParameters<typeof IOException>;
typeOf(parameters).is<[message?: string | undefined, options?: ErrorOptions | undefined]>(true);
typeOf(new SocketTimeoutException().bytesTransferred).is<number>(true);
// As in the releases, any error will do where an IOException is wanted.
export const plain: IOException = new Error();
