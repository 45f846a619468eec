"""A loopback server that speaks OpenAI's chat protocol, and plans to give it."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

KEY = "sk-test-4f9a1c77e2b0"
GOOD = {
    "steps": [
        {"key": "api", "title": "Write the API", "estimate": 40, "criteria": ["It answers"], "files": ["api.py"]},
        {"key": "page", "title": "Write the page"},
        {"title": "Ship it", "depends_on": ["api", "page"]},
    ]
}
CYCLIC = {"steps": [{"key": "a", "title": "A", "depends_on": ["b"]}, {"key": "b", "title": "B", "depends_on": ["a"]}]}


def text_of(answer):
    return answer if isinstance(answer, str) else json.dumps(answer)


class Held:
    """An answer that is kept back until the test lets it go."""

    def __init__(self, answer=GOOD):
        self.answer, self.asked, self.released = answer, threading.Event(), threading.Event()


class Host(ThreadingHTTPServer):
    """Gives its answers in turn, and then the last again. A number is an HTTP status, and bytes are a whole body."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answers, self.requests, self.keys = [GOOD], [], []
        self.url = f"http://127.0.0.1:{self.server_port}/v1"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        for answer in self.answers:
            if isinstance(answer, Held):
                answer.released.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that has timed out is gone when its answer is written."""

    def will_say(self, *answers):
        self.answers = list(answers)

    def question(self, n=0):
        return self.requests[n]["messages"][-1]["content"]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        host = self.server
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        answer = host.answers[min(len(host.requests), len(host.answers) - 1)]
        host.requests.append(request)
        host.keys.append(self.headers["Authorization"])
        if isinstance(answer, Held):
            answer.asked.set()
            answer.released.wait()
            answer = answer.answer
        if isinstance(answer, int):
            # As real providers do, it quotes the key.
            self._send(answer, json.dumps({"error": {"message": f"Refused for {host.keys[-1]}"}}).encode())
        elif isinstance(answer, bytes):
            self._send(200, answer)
        else:
            choice = {"index": 0, "finish_reason": "stop", "message": {"role": "assistant", "content": text_of(answer)}}
            used = {"prompt_tokens": 1000, "completion_tokens": 200, "total_tokens": 1200}
            body = {"id": "1", "object": "chat.completion", "created": 1, "model": request["model"]}
            self._send(200, json.dumps(body | {"choices": [choice], "usage": used}).encode())

    def _send(self, status, body):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def titles(desk, reply):
    return [desk.get(task)["title"] for task in reply["ids"]]


def warned(reply):
    return " ".join(reply.get("warnings", ()))


def fail(desk, task, why="it broke"):
    desk.finish_task(id=task, outcome="failed", result=why)
