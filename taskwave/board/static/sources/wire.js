// What the two sources share.

/** An error from the server or the host. `forPeople` is the server's wording of it for the board, if it sent one. */
export class Refusal extends Error {
  constructor({ code, message, path }, forPeople) {
    super(forPeople?.text ?? message);
    this.code = code;
    this.path = path;
    this.buttons = forPeople?.buttons;
  }
}

/** A query string, without the blank values. */
export function encoded(values) {
  return new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();
}

/** Return the reply, or throw a Refusal if it is an error. */
export function accepted(reply) {
  if (reply.error) throw new Refusal(reply.error, reply.for_people);
  return reply;
}
