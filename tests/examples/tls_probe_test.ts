// The TLS probe against `openssl s_server`, directly and behind an SMTP greeting.
import { execFile } from "node:child_process";
import { X509Certificate } from "node:crypto";
import net from "node:net";
import { test } from "node:test";
import { assertEquals, assertMatch } from "#assert";
import { certificateChain, host, opensslServer, servingOwn } from "../node/support.ts";
import { command, needs } from "../support.ts";

const options = { ...needs("openssl"), timeout: 100_000 };

function probe(...args) {
  const [program, ...rest] = command("examples/tls_probe.ts", ...args);
  return new Promise((resolve) =>
    execFile(
      program,
      rest,
      { timeout: 60_000 },
      (error, stdout, stderr) => resolve({ status: error ? error.code : 0, stdout, stderr }),
    )
  );
}

function serverOf({ file }, ...args) {
  return opensslServer(
    "-rev",
    "-key",
    file("leaf.key"),
    "-cert",
    file("leaf.pem"),
    "-cert_chain",
    file("intermediate.pem"),
    ...args,
  );
}

/** Greets, gives one reply to each command, and after the last passes the connection on to a port. */
function smtpServer(replies, port) {
  return net.createServer((socket) => {
    const left = [...replies];
    socket.on("error", () => {}).write("220-mail.test\r\n220 ready\r\n");
    socket.on("data", function answer() {
      socket.write(left.shift());
      if (left.length > 0 || !port) return;
      socket.off("data", answer).pipe(net.connect(port, host).on("error", () => {})).pipe(socket);
    });
  });
}

test("it prints the protocol, the cipher, ALPN and the chain", options, async () => {
  using pem = certificateChain();
  const versions = [
    ["TLSv1.3", "TLS_CHACHA20_POLY1305_SHA256", ["-ciphersuites", "TLS_CHACHA20_POLY1305_SHA256"]],
    ["TLSv1.2", "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256", ["-tls1_2", "-cipher", "ECDHE-ECDSA-AES128-GCM-SHA256"]],
  ];
  for (const [protocol, cipher, flags] of versions) {
    await using server = await serverOf(pem, "-alpn", "http/1.1", ...flags);
    const { status, stdout, stderr } = await probe("--ca", pem.file("root.pem"), "localhost", server.port);
    assertEquals(status, 0, stdout + stderr);
    assertEquals(stdout.split("\n").slice(0, 7), [
      `protocol: ${protocol}`,
      `cipher: ${cipher}`,
      "alpn: http/1.1",
      "verified: yes",
      "certificate 0: CN=leaf",
      "  issuer: CN=intermediate",
      `  names: IP Address:${host}, DNS:localhost`,
    ]);
    assertMatch(
      stdout,
      new RegExp(
        `sha256: ${new X509Certificate(pem.cert).fingerprint256}\ncertificate 1: CN=intermediate\n  issuer: CN=root`,
      ),
    );
  }
});

test("it prints the chain of a server that is not verified, and fails unless told not to", options, async () => {
  using pem = certificateChain();
  await using server = await serverOf(pem);
  const unknown = await probe(host, server.port);
  assertMatch(unknown.stdout, /verified: no, \w+[^]*certificate 1: CN=intermediate/);
  const misnamed = await probe("-c", pem.file("root.pem"), "-n", "other.test", host, server.port);
  assertMatch(misnamed.stdout, /verified: no, ERR_TLS_CERT_ALTNAME_INVALID/);
  assertEquals([unknown.status, misnamed.status, (await probe("-k", host, server.port)).status], [1, 1, 0]);
});

test("it starts TLS within SMTP", options, async () => {
  using pem = certificateChain();
  await using server = await serverOf(pem);
  using mail = await servingOwn(
    smtpServer(["250-mail.test\r\n250-STARTTLS\r\n250 8BITMIME\r\n", "220 go ahead\r\n"], server.port),
  );
  const { status, stdout, stderr } = await probe("--starttls", "smtp", "--ca", pem.file("root.pem"), host, mail.port);
  assertEquals(status, 0, stderr);
  assertMatch(stdout, /alpn: none\nverified: yes\ncertificate 0: CN=leaf/);
});

test("it says in a line why a probe failed", options, async () => {
  const failures = [
    [smtpServer(["250 mail.test\r\n"]), ["-s", "smtp"], /^the server does not offer STARTTLS\n$/],
    [
      smtpServer(["250 STARTTLS\r\n", "454 not now\r\n"]),
      ["-s", "smtp"],
      /^expected 220, but the server said: 454 not now\n$/,
    ],
    [
      net.createServer((socket) => socket.on("error", () => {})),
      ["-W", "0.2"],
      /^no handshake with 127\.0\.0\.1 within 0\.2 s\n$/,
    ],
  ];
  for (const [server, flags, message] of failures) {
    using site = await servingOwn(server);
    const { status, stderr } = await probe(...flags, host, site.port);
    assertMatch(stderr, message);
    assertEquals(status, 1);
  }
  assertEquals((await probe("-s", "imap", host)).status, 2);
});
