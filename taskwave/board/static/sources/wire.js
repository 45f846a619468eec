// What the two sources share.

/** An error from the server or the host. */
export class Refusal extends Error {
  constructor({ code, message }) {
    super(message);
    this.code = code;
  }
}

/** A query string, without the blank values. */
export function encoded(values) {
  return new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();
}

/** Return the reply, or throw a Refusal if it is an error. */
export function accepted(reply) {
  if (reply.error) throw new Refusal(reply.error);
  return reply;
}
