"use strict";

/** @typedef {{usage: string, type: "string" | "boolean" | "multiple", negated?: boolean}} Option */

/** @type {(usage: string) => Option} */
const text = (usage) => ({ usage, type: "string" });
/** @type {(usage: string) => Option} */
const flag = (usage) => ({ usage, type: "boolean" });
/** @type {(usage: string) => Option} */
const repeated = (usage) => ({ usage: `${usage}; may be repeated`, type: "multiple" });
/**
 * The framework reads --no-NAME as NAME being false.
 *
 * @type {(usage: string) => Option}
 */
const negated = (usage) => ({ usage, type: "boolean", negated: true });

const target = {
  "rest-api-id": text("The REST API, if not the service's"),
  "endpoint-url": text("Call this URL in place of AWS"),
  json: flag("Print JSON"),
};

const waiting = {
  wait: flag("Wait until the cluster is ready, or gone"),
  timeout: text("How long --wait waits, as in 10m"),
};

/**
 * The subcommands of `sls caching`. Each option is the binary's flag of that name, or its --no- form.
 *
 * @type {Record<string, {usage: string, options: Record<string, Option>}>}
 */
const COMMANDS = {
  status: { usage: "Show the stage's cache, and how it differs from the service", options: target },
  flush: { usage: "Empty the stage's cache", options: { ...target, ...waiting } },
  disable: { usage: "Turn the stage's cache off, which ends its bill", options: { ...target, ...waiting } },
  preview: {
    usage: "Show what a deploy would change in the stage's cache",
    options: { ...target, offline: flag("Do not call AWS"), prune: flag("Include the removal of deleted routes' settings") },
  },
  serve: {
    usage: "Serve the API with its cache on this machine",
    options: {
      listen: text("Where to serve the API, as HOST:PORT"),
      admin: text("Where to serve health checks and purges, as HOST:PORT or off"),
      "access-log": text("The access log's file; - is standard output, or off"),
      origin: text("The server at this URL answers for functions"),
      "map-origin": repeated("Send what is meant for a host to another server, as HOST=URL"),
      "stage-variable": repeated("Set a stage variable, as NAME=VALUE"),
      "lambda-endpoint": text("Invoke functions through the Lambda API at this URL, or on AWS if it is aws"),
      "dynamodb-endpoint": text("Call DynamoDB at this URL, or on AWS if it is aws"),
      "jwks-url": text("Fetch the keys of Cognito user pools from this URL"),
      ttl: text("Cache the GET routes that have no cache setting for this long, as in 5m"),
      "base-path": text("Serve under this prefix, as in /test"),
      "aws-parity": flag("Cache exactly as AWS would, flaws included"),
      "allow-unenforced-auth": flag("Open the routes whose protection cannot be enforced"),
      "tls-cert": text("Serve HTTPS with the PEM certificate chain in this file"),
      "tls-key": text("The certificate's PEM private key file"),
      "trusted-proxy": repeated("Believe the X-Forwarded headers from this address or range"),
      "shutdown-timeout": text("How long requests may take to finish at a stop"),
      audit: text("Compare this share of hits with the origin, to find mistakes in keys, as in 1%"),
      "access-log-format": text("json, cloudfront, or a format of $context variables"),
      store: text("Share the cache with other gateways through Redis or Valkey at this URL"),
      "store-namespace": text("The name of this API in the store"),
      metrics: negated("With --no-metrics, keep no metrics and no list of recent requests"),
      "fast-lane": negated("With --no-fast-lane, leave cache hits to Go's HTTP server"),
      "io-uring": negated("With --no-io-uring, make each read and write a system call of its own"),
    },
  },
};

/** Returns the commands as the framework takes them. */
function declareCommands() {
  const commands = Object.entries(COMMANDS).map(([name, command]) => [name, { ...structuredClone(command), lifecycleEvents: ["run"] }]);
  return { caching: { type: "container", usage: "Manage API Gateway's cache", commands: Object.fromEntries(commands) } };
}

/**
 * Returns the binary's flags for the options given to a command.
 *
 * @param {string} command
 * @param {import("./framework").Options} options
 */
function flagsOf(command, options) {
  return Object.entries(COMMANDS[command].options).flatMap(([name, option]) =>
    [options[name] ?? []].flat().map((value) => (option.negated ? `--no-${name}=${!value}` : `--${name}=${value}`)),
  );
}

module.exports = { declareCommands, flagsOf };
