"""The English that `interpret_request` knows. A form is a regular expression with {slots} between its parts."""

# What a slot may hold, where that is not just any text.
SLOTS = {
    "priority": r"critical|urgent|highest|top|blocker|high|important|medium|normal|low|lowest|minor|p[0-4]",
    "duration": r"(?:\d{1,6}(?:\.\d+)?|an?|half an) ?(?:m|mins?|minutes?|h|hrs?|hours?)",
    "date": r"\d\d\d\d-\d\d-\d\d",
    "change": r"\d{1,15}",
    "workers": r"[1-9]\d{0,3}",
    "assignee": r"(?!(?:the|an?|someone|somebody|anyone|nobody|him|her|them|it)\b)[^\s,;]+"
    r"(?: (?!(?:now|today|tonight|tomorrow|later|soon|asap|next|first|again|too|instead|maybe)$)[^\s,;]+)?",
    "tag": r"\S+",
    "status": r"ready|waiting|blocked|active|running|in progress|paused|on hold|failed|done|finished|completed"
    r"|open|closed|left|remaining|skipped|cancell?ed|in review|review",
}

_BECAUSE = (
    r"(?::| --?| \u2014|,? (?:because|since|as(?! (?:soon|long|well) as))) "
    r"(?!(?:if|unless|when|once|after|until|except|but|or|maybe)\b)"
)
# What follows may be a reason, but also a second task, a second order or a condition.
_AND_MORE = r"(?:[,;:]| --?| \u2014) "
_IS = r"(?: is| are| was| were|'s| has been| have been)(?: now| all| finally)?"
_MARK = r"(?:mark|set|move|flag) "
_AS = r"(?: as| to)? "
_WHAT = r"(?:what's|whats|what is|what are|what)"
_SHOW = r"(?:show|list|display|give|tell|get)(?: me| us)?(?: all)?(?: of)?(?: the| my| our)?"
_TASK = r"(?:an? )?(?:new )?(?:task|todo|to-do|ticket|goal|step|subtask)(?: to| for| called| named|:)? "
_NEW = rf"(?:add|create|make|open|file|new) {_TASK}"
_ADD = r"(?:add|create) (?!(?:an? |the )?(?:note|comment|tag|dependency)\b)"
# "Remove the tag ui from X" is about a part of X, and never cancels it.
_PART_OF_A_TASK = (
    r"(?:the |an? |all )?(?:\S+ )?(?:dependency|dependencies|link|prerequisite|tag|label|note|assignee|estimate"
    r"|priority|deadline|due date)s?(?: \S+)? (?:of|from|on|between) "
)
_UNLINK = r"(?:remove|drop|delete|clear|break) (?:the )?"
_DONE = r"(?:done|finished|complete|completed|fixed|resolved|shipped|merged)"
_PARKED = r"(?:paused|on hold|on ice|on pause|on the back burner)"

# Each of these may be followed by a reason, which becomes the note or the result.
_WITH_REASON = {
    "pause": [
        r"(?:pause|hold off on|hold off|hold|park|suspend|freeze|shelve|postpone|defer|snooze|halt|stop) {task}",
        rf"(?:put|place|mark|set) {{task}}{_AS}{_PARKED}",
        rf"{{task}}(?:{_IS} {_PARKED}| can wait)",
    ],
    "resume": [
        r"(?:resume|unpause|un-pause|unfreeze|unpark|unblock|continue|restart|carry on|go on|get back to) {task}",
        r"pick {task} (?:back up|up again)",
        r"take {task} off hold",
    ],
    "cancel": [
        r"(?:cancel|drop|delete|remove|abandon|scrap|kill|abort|ditch|discard|call off|get rid of"
        r"|forget about|forget|never mind) "
        rf"(?!{_PART_OF_A_TASK}){{task}}",
        rf"{_MARK}{{task}}{_AS}cancell?ed",
        r"(?:we|i) (?:don't|do not|no longer) need {task}",
        rf"{{task}}{_IS} (?:cancell?ed|obsolete|no longer needed|not needed(?: any ?more)?)",
    ],
    "skip": [r"(?:skip over|skip|bypass|leave out) {task}", rf"{_MARK}{{task}}{_AS}skipped"],
    "retry": [
        r"(?:retry|re-try|rerun|re-run|redo|restart) {task}",
        r"(?:try|run|attempt) {task} (?:again|once more|one more time)",
        r"give {task} another (?:try|go|shot|attempt)",
    ],
    "reopen": [
        r"(?:reopen|re-open|redo|restart|revive|restore|uncancel|bring back) {task}",
        r"(?:open|bring) {task} (?:again|back up|back)",
        rf"{_MARK}{{task}}{_AS}(?:not done|undone|open|incomplete)",
    ],
    "approve": [
        r"(?:approve|accept|sign off on|sign off|lgtm on|lgtm) {task}",
        rf"{{task}}(?: looks? (?:good|fine|great)(?: to me)?|{_IS} approved| lgtm)",
    ],
    "reject": [
        r"(?:reject|decline|send back|request changes (?:on|to|for)) {task}",
        r"send {task} back",
        rf"{{task}}(?: needs (?:changes|more work|rework)|{_IS} rejected)",
    ],
    "release": [r"(?:release|unclaim|give up on|give up|hand back|let go of) {task}", r"(?:hand|give|put) {task} back"],
    "finish": [
        r"(?:finish|complete|close out|close|resolve|wrap up|tick off|check off) {task}",
        r"(?:(?:i|we)(?:'ve| have)? )?(?:just )?(?:finished|completed|fixed|wrapped up) {task}",
        r"(?:i'm |i am |we're |we are )?(?:all )?done(?: with|:)? {task}",
        rf"{_MARK}{{task}}{_AS}{_DONE}",
        rf"{{task}}(?:{_IS})? {_DONE}(?: now)?",
    ],
    "fail": [rf"{_MARK}{{task}}{_AS}failed", r"{task} (?:has |have )?(?:failed|didn't work|did not work)"],
    "review": [
        r"(?:send|submit|put|move|mark) {task} (?:up )?(?:to|for|in|into) review",
        rf"{{task}}(?:{_IS} ready for| needs a| needs) review",
    ],
}

_PLAIN = {
    "claim": [
        r"(?:claim|take|grab|start|begin|pick up|work on|tackle|kick off|continue|get started on) {task}",
        r"(?:i'll|i will|let me|i'm going to) (?:take|do|start|handle|work on|pick up) {task}",
        rf"{_MARK}{{task}}{_AS}(?:in progress|started|active)",
    ],
    "claim_next": [
        r"(?:claim|take|grab|start|pick up|give me|get me)(?: on)? (?:the next|next|an?|another|some|any)"
        r"(?: ready)?(?: task| one| thing| work)?",
        r"(?:give me|find me) (?:work|something to (?:do|work on))",
    ],
    "ask": [r"(?:ask|question)(?: the user)?(?: about| on| for)? {task}(?::| --?) {note}"],
    "resume": [r"(?:answer|reply)(?: to| on| for)? {task}(?::| --?| with) {note}"],
    "note": [
        r"(?:(?:add|leave|make|put|write) an? )?(?:note|comment)(?: to| on| for)? {task}"
        r"(?::| --?| saying| that|,) {note}"
    ],
    "prioritize": [
        r"(?:make|mark|set|bump|raise|lower|drop|move|change|put) {task}(?:'s)?(?: priority)?(?: up| down)?"
        r"(?: as| to| at)?(?: an?)? {priority}(?: priority)?$",
        r"(?:set|change|bump|raise|lower) (?:the )?priority (?:of|for|on) {task} to {priority}",
        rf"{{task}}(?:{_IS}| should be)(?: an?| our)? {{priority}}(?: priority)?$",
    ],
    "raise": [r"(?:prioriti[sz]e|escalate|expedite|(?:raise|increase|bump) (?:the )?priority (?:of|for|on)) {task}"],
    "lower": [r"(?:de-?prioriti[sz]e|(?:lower|reduce|decrease) (?:the )?priority (?:of|for|on)) {task}"],
    "assign": [
        r"(?:assign|reassign|give|hand|delegate|pass) {task}(?: over| off)? to {assignee}",
        r"(?:let|have) {assignee} (?:do|take|handle|work on|own) {task}",
        r"{assignee} (?:should|will|can) (?:do|take|handle|work on|own) {task}",
        r"put {assignee} on {task}",
    ],
    "unassign": [r"(?:unassign|un-assign|remove the assignee (?:of|from)) {task}"],
    "depend": [
        r"(?:make )?{task} (?:depends? on|waits? (?:for|on)|(?:is|are) blocked (?:by|on)"
        r"|(?:should|must|has to) wait for"
        r"|(?:comes|goes) after|requires|can't start (?:until|before)) {other}",
        r"{other} (?:blocks|(?:comes|goes|must come|must happen) before) {task}",
        r"do {task} after {other}",
        r"do {other} before {task}",
    ],
    "undepend": [
        r"{task} (?:no longer depends on|(?:doesn't|does not) depend on|no longer waits for) {other}",
        rf"{_UNLINK}(?:dependency|link) (?:of|from) {{task}} (?:on|to) {{other}}",
        rf"{_UNLINK}dependency on {{other}} (?:of|from|for) {{task}}",
        rf"{_UNLINK}{{task}}'s dependency on {{other}}",
        rf"{_UNLINK}{{other}} (?:as a (?:dependency|prerequisite) of|from the dependencies of) {{task}}",
    ],
    "move": [r"(?:move|put) {task} (?:under|into|inside) {other}"],
    "rename": [r"(?:rename|retitle|change the (?:title|name) of) {task} (?:to|as) {title}"],
    "estimate": [
        r"(?:estimate|set the estimate (?:of|for|on)) {task} (?:at|to|as) {duration}",
        r"{task} (?:will take|should take|takes)(?: about| around)? {duration}",
    ],
    "due": [
        r"(?:make )?{task}(?: is| are)? due(?: on| by)? {date}",
        r"set the due date (?:of|for|on) {task} to {date}",
    ],
    "tag": [r"(?:tag|label) {task} (?:as|with) {tag}", r"add (?:the |a )?tag {tag} to {task}"],
    "untag": [rf"{_UNLINK}tag {{tag}} from {{task}}", rf"{_UNLINK}{{tag}} tag from {{task}}"],
    "decompose": [
        r"(?:decompose|break down|break up|split up|split|plan out) {task}",
        r"(?:break|split|divide) {task} (?:down|up|(?:down |up )?into (?:smaller )?(?:steps|subtasks|tasks|pieces))",
    ],
    "undo": [
        r"(?:undo|revert|roll back|take back)(?: that| it| this"
        r"|(?: the| my)? (?:last|latest)(?: change| action| one)?)?",
        r"(?:undo|revert|roll back) (?:change )?#?{change}",
    ],
    "overview": [
        rf"(?:{_SHOW} |{_WHAT} (?:the |our )?)?(?:an? )?(?:overall |current |project )?"
        r"(?:status|overview|summary|progress|state)(?: update| report)?",
        r"where (?:are we|do we stand|do things stand|were we|did we leave off)(?: at)?",
        r"how(?:'s| is| are) (?:it|things|we|everything|the project|the plan)(?: going| doing| looking)?",
        rf"(?:{_WHAT}|is anything|why are we) (?:stuck|going on|happening)|catch me up",
    ],
    "next": [
        rf"{_WHAT} (?:up )?next|next(?: task| up)?",
        r"what (?:should|can|do) (?:i|we) (?:do|work on|start|pick up|tackle)(?: next| now| today| first)?",
    ],
    "list": [
        rf"{_SHOW} {{status}} (?:tasks|work|items|ones)",
        rf"(?:{_SHOW} )?(?:{_WHAT}|everything|(?:which |what )?tasks)(?: that)?(?: are| is| has| have)?"
        r"(?: still| currently)? {status}",
        rf"{_SHOW} (?:tasks|everything)",
        rf"{_WHAT} {{assignee}} (?:working on|doing)",
        rf"(?:{_SHOW} )?(?:{_WHAT}|tasks) assigned to {{assignee}}",
    ],
    "search": [r"(?:search|find|look up|look)(?: for)?(?: tasks?| anything)?(?: about| mentioning| on)? {text}"],
    "history": [rf"(?:(?:{_SHOW} )?(?:history|log) (?:of|for)|what happened (?:to|with)|who changed) {{task}}"],
    "schedule": [
        rf"(?:{_SHOW} |{_WHAT} the )?(?:schedule|plan|waves|critical path)",
        rf"(?:{_SHOW} |{_WHAT} the )?(?:schedule|plan|waves|critical path) (?:for|of) {{task}}",
        r"(?:how long (?:will|would) (?:it|this|everything) take|when will (?:we|it) (?:be done|finish))",
        r"how long (?:will|would) (?:it|this|everything) take with {workers} (?:agents|workers|people)",
        r"how long (?:will|would) {task} take",
        r"when will {task} (?:be done|be finished|be ready|finish)",
    ],
    "show": [
        rf"(?:{_SHOW} |{_WHAT} the )?(?:status|progress|state|details) (?:of|on|for) {{task}}",
        r"(?:show me|show|view|describe|display|tell me about|what about|where are we (?:on|with)|who(?:'s| is) "
        rf"(?:working on|doing)|who (?:has|owns)|{_WHAT} (?:blocking|holding up)|how far along is) {{task}}",
        r"how(?:'s| is| are) {task}(?: going| doing| coming along| looking|$)",
        rf"(?:why )?(?:is|are|has|was) {{task}} (?:been |still )?"
        rf"(?:{_DONE}|ready|stuck|blocked|waiting|paused)(?: yet)?",
        r"why did {task} fail",
    ],
}

# An action, how surely the form means it, and the form.
FORMS: list[tuple[str, float, str]] = [
    *((action, 1, form) for table in (_WITH_REASON, _PLAIN) for action, forms in table.items() for form in forms),
    *(
        (action, weight, f"{form}{joint}{{note}}")
        for joint, weight in ((_BECAUSE, 1), (_AND_MORE, 0.5))
        for action, forms in _WITH_REASON.items()
        for form in forms
    ),
    ("create", 1, rf"(?:{_NEW}|{_ADD}){{title}} (?:under|inside|as part of) {{other}}"),
    ("create", 1, rf"(?:add|create) {_TASK}(?:(?:to|under|in) )?{{other}}: {{title}}"),
    ("create_after", 1, rf"{_NEW}{{title}},? (?:after|(?:that|which) (?:depends on|waits for)) {{other}}"),
    ("create_before", 1, rf"{_NEW}{{title}},? (?:before|(?:that|which) blocks) {{other}}"),
    ("create", 0.85, rf"(?:{_NEW}|(?:todo|task): |remind me to |remember to ){{title}}"),
    ("create", 0.78, rf"{_ADD}{{title}} to {{other}}"),
    ("create", 0.7, rf"{_ADD}(?!{_TASK}|(?:an? )?(?:new )?task$){{title}}"),
    ("show", 0.75, r"{task}"),
]
