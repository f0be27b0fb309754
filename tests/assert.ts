// The part of Deno std's assert API that the tests use, over node:assert.
import strict from "node:assert/strict";

export const assert = (condition, message?) => strict.ok(condition, message);
export const assertFalse = (condition, message?) => strict.ok(!condition, message);
export const assertEquals = (actual, expected, message?) => strict.deepEqual(actual, expected, ...optional(message));
export const assertStrictEquals = (actual, expected, message?) => strict.equal(actual, expected, ...optional(message));
export const assertMatch = (actual, pattern, message?) => strict.match(actual, pattern, ...optional(message));

export function assertStringIncludes(actual, expected, message?) {
  assert(actual.includes(expected), message ?? `expected ${JSON.stringify(actual)} to include "${expected}"`);
}

export function assertInstanceOf(actual, type, message?) {
  assert(actual instanceof type, message ?? `expected an instance of ${type.name}, got ${actual?.stack ?? actual}`);
}

export function assertThrows(action, type?, messageIncludes?) {
  try {
    action();
  } catch (error) {
    return expectedError(error, type, messageIncludes);
  }
  strict.fail("expected the function to throw");
}

export function assertRejects(action, type?, messageIncludes?) {
  return action().then(
    () => strict.fail("expected the promise to reject"),
    (error) => expectedError(error, type, messageIncludes),
  );
}

function expectedError(error, type, messageIncludes) {
  if (type) assertInstanceOf(error, type);
  if (messageIncludes) assertStringIncludes(error.message, messageIncludes);
  return error;
}

function optional(message) {
  return message === undefined ? [] : [message];
}
