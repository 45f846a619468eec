SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA taskwave_sample;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE taskwave_sample.changes (
    number bigint NOT NULL,
    at double precision NOT NULL,
    agent text,
    call text NOT NULL,
    why text,
    undoes bigint
);
CREATE TABLE taskwave_sample.dependencies (
    prerequisite bigint NOT NULL,
    task bigint NOT NULL
);
CREATE TABLE taskwave_sample.entries (
    task bigint NOT NULL,
    change bigint NOT NULL,
    "position" bigint NOT NULL,
    kind text NOT NULL,
    at double precision NOT NULL,
    agent text,
    body text NOT NULL
);
CREATE TABLE taskwave_sample.events (
    change bigint NOT NULL,
    task bigint NOT NULL,
    what text NOT NULL,
    old text,
    new text NOT NULL
);
CREATE TABLE taskwave_sample.model_usage (
    model text NOT NULL,
    calls bigint NOT NULL,
    unpriced_calls bigint NOT NULL,
    input_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    cost_usd double precision NOT NULL
);
CREATE TABLE taskwave_sample.receipts (
    name text NOT NULL,
    change bigint NOT NULL,
    request text NOT NULL,
    reply text NOT NULL
);
CREATE TABLE taskwave_sample.records (
    name text NOT NULL COLLATE pg_catalog."C",
    body text NOT NULL
);
CREATE TABLE taskwave_sample.search (
    id bigint NOT NULL,
    size integer NOT NULL,
    title_stems text NOT NULL COLLATE pg_catalog."C",
    body_stems text NOT NULL COLLATE pg_catalog."C",
    title text NOT NULL,
    body text NOT NULL
);
CREATE TABLE taskwave_sample.tags (
    tag text NOT NULL,
    task bigint NOT NULL
);
CREATE TABLE taskwave_sample.tasks (
    id bigint NOT NULL,
    state text NOT NULL,
    parent bigint,
    root bigint NOT NULL,
    path text NOT NULL COLLATE pg_catalog."C",
    unmet bigint NOT NULL,
    blocked bigint NOT NULL,
    capped bigint NOT NULL,
    children bigint NOT NULL,
    open_children bigint NOT NULL,
    done_children bigint NOT NULL,
    leaves bigint NOT NULL,
    leaves_done bigint NOT NULL,
    spent double precision NOT NULL,
    level bigint NOT NULL,
    pull bigint NOT NULL,
    urgency bigint NOT NULL,
    chain double precision NOT NULL,
    estimate double precision,
    depends_on text,
    files text,
    assignee text,
    retry_at double precision,
    lease_until double precision,
    token bigint,
    holder text,
    scope bigint,
    claimed_at double precision,
    lease_seconds double precision,
    supervised bigint NOT NULL,
    takeovers bigint NOT NULL,
    attempts bigint NOT NULL,
    max_attempts bigint NOT NULL,
    rejections bigint NOT NULL,
    review bigint NOT NULL,
    priority text,
    joins text NOT NULL,
    budget double precision,
    cost double precision NOT NULL,
    due text,
    finished_by text,
    stagnant text,
    version bigint NOT NULL,
    changed bigint NOT NULL,
    created_at double precision NOT NULL,
    updated_at double precision NOT NULL,
    closed_at double precision,
    title text NOT NULL,
    source_key text COLLATE pg_catalog."C",
    informed_by text,
    related text,
    tags text,
    criteria text,
    evidence text,
    artifacts text,
    question text,
    checkpoint text,
    result text,
    handed_in text,
    description text,
    metadata text,
    source text,
    work text,
    merge_state text,
    not_before text,
    not_before_at double precision,
    waits_until double precision DEFAULT 0 NOT NULL,
    repeat text,
    next_turn bigint,
    month_days text,
    points double precision,
    approved_by text,
    pinned text,
    archived bigint DEFAULT 0 NOT NULL,
    merged_into bigint,
    merged_from text,
    CONSTRAINT tasks_check CHECK (((open_children >= 0) AND (open_children <= children))),
    CONSTRAINT tasks_check1 CHECK (((token IS NOT NULL) OR (state <> 'active'::text))),
    CONSTRAINT tasks_unmet_check CHECK ((unmet >= 0))
);
CREATE TABLE taskwave_sample.taskwave (
    format bigint NOT NULL,
    change bigint DEFAULT 0 NOT NULL,
    last_id bigint DEFAULT 0 NOT NULL,
    open_tasks bigint DEFAULT 0 NOT NULL,
    leaves bigint DEFAULT 0 NOT NULL,
    leaves_done bigint DEFAULT 0 NOT NULL,
    usual_minutes double precision DEFAULT 30 NOT NULL,
    order_lags bigint DEFAULT 0 NOT NULL,
    task_count bigint DEFAULT 0 NOT NULL,
    shared bigint DEFAULT 0 NOT NULL
);
CREATE TABLE taskwave_sample.writers (
    id uuid NOT NULL,
    serial bigint NOT NULL,
    at timestamp with time zone NOT NULL
);
INSERT INTO taskwave_sample.changes VALUES
	(1, 1800000000, 'ana', 'create_tasks', NULL, NULL),
	(2, 1800000000, 'ana', 'claim_task', NULL, NULL),
	(3, 1800000000, 'ana', 'finish_task', NULL, NULL),
	(4, 1800000000, 'ben', 'claim_task', NULL, NULL),
	(5, 1800000000, 'ben', 'update_task', 'Mind the cookie', NULL),
	(6, 1800000000, 'ben', 'finish_task', NULL, NULL),
	(7, 1800000000, 'ana', 'update_task', 'Too pale', NULL),
	(8, 1800000000, 'ben', 'finish_task', NULL, NULL),
	(9, 1800000000, NULL, 'finish_task', NULL, NULL),
	(10, 1800000000, NULL, 'finish_task', NULL, NULL),
	(11, 1800000000, NULL, 'update_task', 'Which region?', NULL),
	(12, 1800000000, NULL, 'update_task', 'Europe', NULL),
	(13, 1800000000, NULL, 'update_task', 'Which plan?', NULL),
	(14, 1800000000, NULL, 'update_task', NULL, NULL),
	(15, 1800000000, NULL, 'update_task', NULL, NULL),
	(16, 1800000000, NULL, 'update_task', NULL, NULL),
	(17, 1800000000, NULL, 'update_task', NULL, NULL),
	(18, 1800000000, NULL, 'undo', NULL, 17),
	(19, 1800000000, NULL, 'manage_agents', 'registered cy', NULL),
	(20, 1800000000, NULL, 'start_workflow', 'workflow bugfix', NULL),
	(21, 1800000000, NULL, 'import_plan', 'TODO.md', NULL),
	(22, 1800000000, 'ana', 'create_tasks', NULL, NULL),
	(23, 1800000000, NULL, 'manage_sprints', NULL, NULL),
	(24, 1800000000, NULL, 'manage_sprints', NULL, NULL),
	(25, 1800000000, 'ben', 'finish_task', NULL, NULL),
	(26, 1800000000, NULL, 'update_task', 'We bank with Nordea', NULL),
	(27, 1800000000, 'ana', 'update_task', NULL, NULL),
	(28, 1800000000, 'cy', 'update_task', NULL, NULL),
	(29, 1800000000, 'ben', 'finish_task', NULL, NULL),
	(30, 1800000000, 'ana', 'update_task', NULL, NULL),
	(31, 1800000000, NULL, 'update_task', NULL, NULL),
	(32, 1800000000, NULL, 'run', NULL, NULL);
INSERT INTO taskwave_sample.dependencies VALUES
	(2, 3),
	(5, 7),
	(13, 14),
	(14, 15),
	(15, 18),
	(18, 19),
	(19, 20);
INSERT INTO taskwave_sample.entries VALUES
	(2, 3, 0, 'attempt', 1800000000, 'ana', '{"outcome":"done","started":1800000000.0,"result":"users(id)","cost":1.5,"artifacts":["a.sql"]}'),
	(3, 5, 0, 'note', 1800000000, 'ben', '{"text":"Mind the cookie"}'),
	(4, 6, 0, 'attempt', 1800000000, 'ben', '{"outcome":"review"}'),
	(4, 7, 0, 'review', 1800000000, 'ana', '{"text":"Too pale"}'),
	(4, 8, 0, 'attempt', 1800000000, 'ben', '{"outcome":"review","result":"Darker"}'),
	(5, 9, 0, 'attempt', 1800000000, NULL, '{"outcome":"failed","result":"Timed out"}'),
	(8, 10, 0, 'attempt', 1800000000, NULL, '{"outcome":"failed","result":"Timed out"}'),
	(6, 11, 0, 'question', 1800000000, NULL, '{"text":"Which region?"}'),
	(6, 12, 0, 'answer', 1800000000, NULL, '{"text":"Europe","question":"Which region?"}'),
	(6, 13, 0, 'question', 1800000000, NULL, '{"text":"Which plan?"}'),
	(26, 25, 0, 'attempt', 1800000000, 'ben', '{"outcome":"done"}'),
	(27, 26, 0, 'note', 1800000000, NULL, '{"text":"We bank with Nordea"}'),
	(28, 27, 0, 'note', 1800000000, 'ana', '{"text":"Merged from tw-29: Footer overlaps"}'),
	(28, 28, 0, 'lifted', 1800000000, 'cy', '{"text":"Removed or reworded the criteria \"It fits\".","gate":28}'),
	(30, 29, 0, 'attempt', 1800000000, 'ben', '{"outcome":"review"}');
INSERT INTO taskwave_sample.events VALUES
	(1, 1, 'created', NULL, '{"title":"Ship sign-in","priority":"high","criteria":["A user can sign in"],"budget":50.0}'),
	(1, 2, 'created', NULL, '{"title":"Design the table","parent":1,"estimate":20.0,"criteria":["It migrates"]}'),
	(1, 3, 'created', NULL, '{"title":"Write the endpoint","parent":1,"depends_on":[2],"files":["api/*.py"]}'),
	(1, 4, 'created', NULL, '{"title":"Style the \"form\" 🎨","parent":1,"informed_by":[2],"related":[3],"review":true}'),
	(1, 5, 'created', NULL, '{"title":"Send the mail","parent":1,"tags":["smtp"],"assignee":"cy","due":"2027-03-01"}'),
	(1, 6, 'created', NULL, '{"title":"Pick a provider","description":"Two lines,\nno more.","parent":1,"metadata":{"n":[1,true,null]}}'),
	(1, 7, 'created', NULL, '{"title":"Announce it","parent":1,"depends_on":[5]}'),
	(1, 8, 'created', NULL, '{"title":"Load test","parent":1,"max_attempts":3}'),
	(1, 9, 'created', NULL, '{"title":"Translate","parent":1}'),
	(1, 10, 'created', NULL, '{"title":"Add a captcha","parent":1}'),
	(1, 11, 'created', NULL, '{"title":"Add passkeys","parent":1}'),
	(2, 2, 'claimed', '{"state":"queued","token":null,"holder":null,"claimed_at":null,"lease_seconds":null,"lease_until":null}', '{"state":"active","token":2,"holder":"ana","claimed_at":1800000000.0,"lease_seconds":1800,"lease_until":1800001800.0}'),
	(3, 2, 'done', '{"state":"active","token":2,"holder":"ana","claimed_at":1800000000.0,"lease_seconds":1800.0,"lease_until":1800001800.0,"result":null,"artifacts":[],"evidence":null,"cost":0.0,"finished_by":null,"closed_at":null}', '{"state":"done","token":null,"holder":null,"claimed_at":null,"lease_seconds":null,"lease_until":null,"result":"users(id)","artifacts":["a.sql"],"evidence":{"It migrates":"Ran it"},"cost":1.5,"finished_by":"ana","closed_at":1800000000.0,"entries":[[3,0,"attempt",1800000000.0,"ana",{"outcome":"done","started":1800000000.0,"result":"users(id)","cost":1.5,"artifacts":["a.sql"]}]]}'),
	(4, 3, 'claimed', '{"state":"queued","token":null,"holder":null,"claimed_at":null,"lease_seconds":null,"lease_until":null}', '{"state":"active","token":4,"holder":"ben","claimed_at":1800000000.0,"lease_seconds":1800,"lease_until":1800001800.0}'),
	(5, 3, 'updated', '{"checkpoint":null}', '{"checkpoint":"Routes exist","entries":[[5,0,"note",1800000000.0,"ben",{"text":"Mind the cookie"}]]}'),
	(6, 4, 'sent to review', '{"state":"queued","finished_by":null}', '{"state":"review","finished_by":"ben","entries":[[6,0,"attempt",1800000000.0,"ben",{"outcome":"review"}]]}'),
	(7, 4, 'rejected', '{"state":"review","rejections":0}', '{"state":"queued","rejections":1,"entries":[[7,0,"review",1800000000.0,"ana",{"text":"Too pale"}]]}'),
	(8, 4, 'sent to review', '{"state":"queued","result":null}', '{"state":"review","result":"Darker","entries":[[8,0,"attempt",1800000000.0,"ben",{"outcome":"review","result":"Darker"}]]}'),
	(9, 5, 'failed', '{"state":"queued","attempts":0,"result":null}', '{"state":"failed","attempts":1,"result":"Timed out","entries":[[9,0,"attempt",1800000000.0,null,{"outcome":"failed","result":"Timed out"}]]}'),
	(10, 8, 'failed', '{"attempts":0,"retry_at":null,"result":null}', '{"attempts":1,"retry_at":1800000005.0,"result":"Timed out","entries":[[10,0,"attempt",1800000000.0,null,{"outcome":"failed","result":"Timed out"}]]}'),
	(11, 6, 'asked', '{"state":"queued","question":null}', '{"state":"needs_input","question":"Which region?","entries":[[11,0,"question",1800000000.0,null,{"text":"Which region?"}]]}'),
	(12, 6, 'resumed', '{"state":"needs_input","question":"Which region?"}', '{"state":"queued","question":null,"entries":[[12,0,"answer",1800000000.0,null,{"text":"Europe","question":"Which region?"}]]}'),
	(13, 6, 'asked', '{"state":"queued","question":null}', '{"state":"needs_input","question":"Which plan?","entries":[[13,0,"question",1800000000.0,null,{"text":"Which plan?"}]]}'),
	(14, 9, 'paused', '{"state":"queued"}', '{"state":"paused"}'),
	(15, 10, 'skipped', '{"state":"queued","closed_at":null}', '{"state":"skipped","closed_at":1800000000.0}'),
	(16, 11, 'cancelled', '{"state":"queued","closed_at":null}', '{"state":"cancelled","closed_at":1800000000.0}'),
	(17, 7, 'updated', '{"title":"Announce it"}', '{"title":"A slip"}'),
	(18, 7, 'undone', '{"title":"A slip"}', '{"title":"Announce it"}'),
	(19, 0, 'recorded', '{"agent/cy":null}', '{"agent/cy":{"skills":["smtp"],"capacity":2,"cost":3.0}}'),
	(20, 12, 'created', NULL, '{"title":"Fix: Login loops","priority":"medium"}'),
	(20, 13, 'created', NULL, '{"title":"Contain: Login loops","description":"Stop the harm by the quickest safe means, such as a rollback or a switch. The real fix comes later.","parent":12,"estimate":15.0,"state":"skipped","closed_at":1800000000.0}'),
	(20, 14, 'created', NULL, '{"title":"Reproduce: Login loops","parent":12,"depends_on":[13],"estimate":20.0,"criteria":["A test fails because of this bug"]}'),
	(20, 15, 'created', NULL, '{"title":"Find the cause: Login loops","parent":12,"depends_on":[14],"joins":"any"}'),
	(20, 16, 'created', NULL, '{"title":"Trace through the code: Login loops","parent":15,"estimate":30.0,"criteria":["The result names the faulty code and says why it fails"]}'),
	(20, 17, 'created', NULL, '{"title":"Bisect the history: Login loops","parent":15,"estimate":30.0,"criteria":["The result names the change that broke it and says how"]}'),
	(20, 18, 'created', NULL, '{"title":"Mend the cause: Login loops","parent":12,"depends_on":[15],"informed_by":[14],"estimate":30.0,"criteria":["The test that reproduced the bug passes"],"max_attempts":2}'),
	(20, 19, 'created', NULL, '{"title":"Verify: Login loops","parent":12,"depends_on":[18],"estimate":15.0,"criteria":["The whole test suite passes","Other places with the same fault were looked for"]}'),
	(20, 20, 'created', NULL, '{"title":"Write up: Login loops","description":"Say what happened, why nothing caught it, and what will catch it next time.","parent":12,"depends_on":[19],"informed_by":[13,15],"estimate":30.0,"state":"skipped","closed_at":1800000000.0}'),
	(21, 21, 'created', NULL, '{"title":"Move house","source":{"format":"markdown","file":"TODO.md","line":1,"seen":{"title":"Move house","group":true,"state":"queued"}},"source_key":"TODO.md#21"}'),
	(21, 22, 'created', NULL, '{"title":"Book the van","parent":21,"source":{"format":"markdown","file":"TODO.md","line":3,"seen":{"title":"Book the van","parent":21,"state":"done"}},"source_key":"TODO.md#22","state":"done","closed_at":1800000000.0}'),
	(21, 23, 'created', NULL, '{"title":"Pack","parent":21,"source":{"format":"markdown","file":"TODO.md","line":4,"seen":{"title":"Pack","parent":21,"state":"queued"}},"source_key":"TODO.md#23"}'),
	(21, 24, 'created', NULL, '{"title":"Kitchen","parent":23,"source":{"format":"markdown","file":"TODO.md","line":5,"seen":{"title":"Kitchen","parent":23,"state":"queued"}},"source_key":"TODO.md#24"}'),
	(21, 25, 'created', NULL, '{"title":"书房","parent":23,"source":{"format":"markdown","file":"TODO.md","line":6,"seen":{"title":"书房","parent":23,"state":"queued"}},"source_key":"TODO.md#25"}'),
	(22, 26, 'created', NULL, '{"title":"Pay the rent","due":"2027-01-31","repeat":"monthly","points":2.0}'),
	(22, 27, 'created', NULL, '{"title":"Call the bank","not_before":"2027-02-01","points":3.0,"not_before_at":1801440000.0}'),
	(22, 28, 'created', NULL, '{"title":"Fix the footer","criteria":["It fits"],"review":true}'),
	(22, 29, 'created', NULL, '{"title":"Footer overlaps","tags":["ui"]}'),
	(22, 30, 'created', NULL, '{"title":"Old chore","review":true}'),
	(23, 0, 'recorded', '{"sprint/s1":null}', '{"sprint/s1":{"id":"s1","goal":"Tidy up","start":"2027-01-15","end":"2027-01-28","created_at":1800000000.0,"phase":"planning","hold":false,"wip_mode":"strict","tasks":[26,27]}}'),
	(24, 0, 'recorded', '{"sprint/s1":{"id":"s1","goal":"Tidy up","start":"2027-01-15","end":"2027-01-28","created_at":1800000000.0,"phase":"planning","hold":false,"wip_mode":"strict","tasks":[26,27]}}', '{"sprint/s1":{"id":"s1","goal":"Tidy up","start":"2027-01-15","end":"2027-01-28","created_at":1800000000.0,"phase":"active","hold":false,"wip_mode":"strict","tasks":[26,27],"started_at":1800000000.0,"unit":"points","joined":{"26":{"at":1800000000.0,"size":2.0,"added":false},"27":{"at":1800000000.0,"size":3.0,"added":false}}}}'),
	(25, 26, 'done', '{"state":"queued","next_turn":null,"finished_by":null,"closed_at":null}', '{"state":"done","next_turn":31,"finished_by":"ben","closed_at":1800000000.0,"entries":[[25,0,"attempt",1800000000.0,"ben",{"outcome":"done"}]]}'),
	(25, 31, 'repeated', NULL, '{"title":"Pay the rent","due":"2027-02-28","not_before":"2027-02-28","repeat":"monthly","points":2.0,"not_before_at":1803772800.0,"month_days":{"due":31,"not_before":31}}'),
	(26, 27, 'pinned', '{"pinned":[]}', '{"pinned":["We bank with Nordea"],"entries":[[26,0,"note",1800000000.0,null,{"text":"We bank with Nordea"}]]}'),
	(27, 29, 'merged', '{"state":"queued","closed_at":null,"merged_into":null}', '{"state":"cancelled","closed_at":1800000000.0,"merged_into":28}'),
	(27, 28, 'took in', '{"tags":[],"merged_from":[]}', '{"tags":["ui"],"merged_from":[29],"entries":[[27,0,"note",1800000000.0,"ana",{"text":"Merged from tw-29: Footer overlaps"}]]}'),
	(28, 28, 'updated', '{"criteria":["It fits"]}', '{"criteria":[],"entries":[[28,0,"lifted",1800000000.0,"cy",{"text":"Removed or reworded the criteria \"It fits\".","gate":28}]]}'),
	(29, 30, 'sent to review', '{"state":"queued","finished_by":null}', '{"state":"review","finished_by":"ben","entries":[[29,0,"attempt",1800000000.0,"ben",{"outcome":"review"}]]}'),
	(30, 30, 'approved', '{"state":"review","approved_by":null,"closed_at":null}', '{"state":"done","approved_by":"ana","closed_at":1800000000.0}'),
	(31, 30, 'archived', '{"archived":false}', '{"archived":true}'),
	(32, 4, 'updated', '{"work":null,"merge_state":null}', '{"work":{"branch":"taskwave/tw-4","base":"aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa","commit":"bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb","into":"taskwave/main","includes":[]},"merge_state":"pending"}');
INSERT INTO taskwave_sample.receipts VALUES
	('request/first', 1, '2cd41454b3b14d0f', '{"ids":["tw-1","tw-2","tw-3","tw-4","tw-5","tw-6","tw-7","tw-8","tw-9","tw-10","tw-11"],"ready":["tw-2","tw-4","tw-5","tw-6","tw-8","tw-9","tw-10","tw-11"],"stranded":[],"keys":{"goal":"tw-1","table":"tw-2","api":"tw-3","mail":"tw-5"},"change":1}'),
	('finish/2/2', 3, 'done', '{"task":{"id":"tw-2","title":"Design the table","status":"done","cost":1.5},"unblocked":["tw-3"],"stranded":[],"completed":[],"progress":{"done":1,"total":10,"percent":10},"change":3}');
INSERT INTO taskwave_sample.records VALUES
	('agent/cy', '{"skills":["smtp"],"capacity":2,"cost":3.0}'),
	('sprint/s1', '{"id":"s1","goal":"Tidy up","start":"2027-01-15","end":"2027-01-28","created_at":1800000000.0,"phase":"active","hold":false,"wip_mode":"strict","tasks":[26,27],"started_at":1800000000.0,"unit":"points","joined":{"26":{"at":1800000000.0,"size":2.0,"added":false},"27":{"at":1800000000.0,"size":3.0,"added":false}}}');
INSERT INTO taskwave_sample.search VALUES
	(1, 3, ' ship  sign  in ', '', 'ship sign in', ''),
	(9, 1, ' translat ', '', 'translate', ''),
	(10, 3, ' add  a  captcha ', '', 'add a captcha', ''),
	(11, 2, ' add  passkei ', '', 'add passkeys', ''),
	(2, 5, ' design  the  tabl ', ' user  id ', 'design the table', 'users id'),
	(3, 6, ' write  the  endpoint ', ' mind  the  cooki ', 'write the endpoint', 'mind the cookie'),
	(4, 6, ' style  the  form ', ' darker  too  pale ', 'style the form', 'darker too pale'),
	(5, 5, ' send  the  mail ', ' time  out ', 'send the mail', 'timed out'),
	(8, 4, ' load  test ', ' time  out ', 'load test', 'timed out'),
	(6, 12, ' pick  a  provid ', ' two  line  no  more  which  region  europ  which  plan ', 'pick a provider', 'two lines no more which region europe which plan'),
	(7, 2, ' announc  it ', '', 'announce it', ''),
	(12, 3, ' fix  login  loop ', '', 'fix login loops', ''),
	(13, 23, ' contain  login  loop ', ' stop  the  harm  by  the  quickest  safe  mean  such  as  a  rollback  or  a  switch  the  real  fix  come  later ', 'contain login loops', 'stop the harm by the quickest safe means such as a rollback or a switch the real fix comes later'),
	(14, 3, ' reproduc  login  loop ', '', 'reproduce login loops', ''),
	(15, 5, ' find  the  caus  login  loop ', '', 'find the cause login loops', ''),
	(16, 6, ' trace  through  the  code  login  loop ', '', 'trace through the code login loops', ''),
	(17, 5, ' bisect  the  histori  login  loop ', '', 'bisect the history login loops', ''),
	(18, 5, ' mend  the  caus  login  loop ', '', 'mend the cause login loops', ''),
	(19, 3, ' verifi  login  loop ', '', 'verify login loops', ''),
	(20, 18, ' write  up  login  loop ', ' sai  what  happen  why  noth  caught  it  and  what  will  catch  it  next  time ', 'write up login loops', 'say what happened why nothing caught it and what will catch it next time'),
	(21, 2, ' move  hous ', '', 'move house', ''),
	(22, 3, ' book  the  van ', '', 'book the van', ''),
	(23, 1, ' pack ', '', 'pack', ''),
	(24, 1, ' kitchen ', '', 'kitchen', ''),
	(25, 2, ' 书  房 ', '', '书 房', ''),
	(26, 3, ' pai  the  rent ', '', 'pay the rent', ''),
	(29, 2, ' footer  overlap ', '', 'footer overlaps', ''),
	(30, 2, ' old  chore ', '', 'old chore', ''),
	(31, 3, ' pai  the  rent ', '', 'pay the rent', ''),
	(27, 7, ' call  the  bank ', ' we  bank  with  nordea ', 'call the bank', 'we bank with nordea'),
	(28, 16, ' fix  the  footer ', ' merg  from  tw  29  footer  overlap  remov  or  reword  the  criteria  it  fit ', 'fix the footer', 'merged from tw 29 footer overlaps removed or reworded the criteria it fits');
INSERT INTO taskwave_sample.tags VALUES
	('smtp', 5),
	('ui', 29),
	('ui', 28);
INSERT INTO taskwave_sample.tasks VALUES
	(2, 'done', 1, 1, '/1/2/', 0, 0, 0, 0, 0, 0, 1, 1, 1.5, 1, 1, 1, 60, 20, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 1.5, NULL, 'ana', NULL, 3, 3, 1800000000, 1800000000, 1800000000, 'Design the table', NULL, NULL, NULL, NULL, '["It migrates"]', '{"It migrates":"Ran it"}', '["a.sql"]', NULL, NULL, 'users(id)', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(10, 'skipped', 1, 1, '/1/10/', 0, 0, 0, 0, 0, 0, 1, 1, 0, 1, 3, 1, 40, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 2, 15, 1800000000, 1800000000, 1800000000, 'Add a captcha', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(11, 'cancelled', 1, 1, '/1/11/', 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 3, 1, 40, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 2, 16, 1800000000, 1800000000, 1800000000, 'Add passkeys', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(12, 'queued', NULL, 12, '/12/', 0, 0, 0, 6, 4, 0, 7, 2, 0, 2, 3, 2, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, 'medium', 'all', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, NULL, 'Fix: Login loops', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(13, 'skipped', 12, 12, '/12/13/', 0, 0, 0, 0, 0, 0, 1, 1, 0, 2, 3, 2, 0, 15, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, 1800000000, 'Contain: Login loops', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'Stop the harm by the quickest safe means, such as a rollback or a switch. The real fix comes later.', NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(1, 'queued', NULL, 1, '/1/', 0, 0, 0, 10, 7, 1, 9, 2, 1.5, 1, 3, 1, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, 'high', 'all', 50, 0, NULL, NULL, NULL, 1, 1, 1800000000, 1800000000, NULL, 'Ship sign-in', NULL, NULL, NULL, NULL, '["A user can sign in"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(3, 'active', 1, 1, '/1/3/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 3, 1, 50, NULL, '[2]', '["api/*.py"]', NULL, NULL, 1800001800, 4, 'ben', NULL, 1800000000, 1800, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 3, 5, 1800000000, 1800000000, NULL, 'Write the endpoint', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'Routes exist', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(5, 'failed', 1, 1, '/1/5/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 1, 1, 75, NULL, NULL, NULL, 'cy', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 1, 1, 0, 0, NULL, 'all', NULL, 0, '2027-03-01', NULL, NULL, 2, 9, 1800000000, 1800000000, NULL, 'Send the mail', NULL, NULL, NULL, '["smtp"]', NULL, NULL, NULL, NULL, NULL, 'Timed out', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(6, 'needs_input', 1, 1, '/1/6/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 3, 1, 50, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 4, 13, 1800000000, 1800000000, NULL, 'Pick a provider', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'Which plan?', NULL, NULL, NULL, 'Two lines,
no more.', '{"n":[1,true,null]}', NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(7, 'queued', 1, 1, '/1/7/', 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 3, 1, 50, NULL, '[5]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 3, 18, 1800000000, 1800000000, NULL, 'Announce it', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(8, 'queued', 1, 1, '/1/8/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 3, 1, 50, NULL, NULL, NULL, NULL, 1800000005, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 1, 3, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 2, 10, 1800000000, 1800000000, NULL, 'Load test', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'Timed out', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(9, 'paused', 1, 1, '/1/9/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 3, 1, 50, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 2, 14, 1800000000, 1800000000, NULL, 'Translate', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(4, 'review', 1, 1, '/1/4/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 3, 1, 50, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 1, 1, NULL, 'all', NULL, 0, NULL, 'ben', NULL, 5, 32, 1800000000, 1800000000, NULL, 'Style the "form" 🎨', NULL, '[2]', '[3]', NULL, NULL, NULL, NULL, NULL, NULL, 'Darker', NULL, NULL, NULL, NULL, '{"branch":"taskwave/tw-4","base":"aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa","commit":"bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb","into":"taskwave/main","includes":[]}', 'pending', NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(14, 'queued', 12, 12, '/12/14/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 2, 2, 2, 95, 20, '[13]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, NULL, 'Reproduce: Login loops', NULL, NULL, NULL, NULL, '["A test fails because of this bug"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(15, 'queued', 12, 12, '/12/15/', 1, 0, 0, 2, 2, 0, 2, 0, 0, 2, 2, 2, 45, NULL, '[14]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'any', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, NULL, 'Find the cause: Login loops', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(16, 'queued', 15, 12, '/12/15/16/', 0, 1, 0, 0, 0, 0, 1, 0, 0, 2, 2, 2, 75, 30, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, NULL, 'Trace through the code: Login loops', NULL, NULL, NULL, NULL, '["The result names the faulty code and says why it fails"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(17, 'queued', 15, 12, '/12/15/17/', 0, 1, 0, 0, 0, 0, 1, 0, 0, 2, 2, 2, 75, 30, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, NULL, 'Bisect the history: Login loops', NULL, NULL, NULL, NULL, '["The result names the change that broke it and says how"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(18, 'queued', 12, 12, '/12/18/', 1, 0, 0, 0, 0, 0, 1, 0, 0, 2, 2, 2, 45, 30, '[15]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 2, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, NULL, 'Mend the cause: Login loops', NULL, '[14]', NULL, NULL, '["The test that reproduced the bug passes"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(19, 'queued', 12, 12, '/12/19/', 1, 0, 0, 0, 0, 0, 1, 0, 0, 2, 3, 2, 15, 15, '[18]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, NULL, 'Verify: Login loops', NULL, NULL, NULL, NULL, '["The whole test suite passes","Other places with the same fault were looked for"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(20, 'skipped', 12, 12, '/12/20/', 1, 0, 0, 0, 0, 0, 1, 1, 0, 2, 3, 2, 0, 30, '[19]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 20, 1800000000, 1800000000, 1800000000, 'Write up: Login loops', NULL, '[13,15]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'Say what happened, why nothing caught it, and what will catch it next time.', NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(21, 'queued', NULL, 21, '/21/', 0, 0, 0, 2, 1, 1, 3, 1, 0, 2, 3, 2, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 21, 1800000000, 1800000000, NULL, 'Move house', 'TODO.md#21', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{"format":"markdown","file":"TODO.md","line":1,"seen":{"title":"Move house","group":true,"state":"queued"}}', NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(22, 'done', 21, 21, '/21/22/', 0, 0, 0, 0, 0, 0, 1, 1, 0, 2, 3, 2, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 21, 1800000000, 1800000000, 1800000000, 'Book the van', 'TODO.md#22', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{"format":"markdown","file":"TODO.md","line":3,"seen":{"title":"Book the van","parent":21,"state":"done"}}', NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(23, 'queued', 21, 21, '/21/23/', 0, 0, 0, 2, 2, 0, 2, 0, 0, 2, 3, 2, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 21, 1800000000, 1800000000, NULL, 'Pack', 'TODO.md#23', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{"format":"markdown","file":"TODO.md","line":4,"seen":{"title":"Pack","parent":21,"state":"queued"}}', NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(24, 'queued', 23, 21, '/21/23/24/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 2, 3, 2, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 21, 1800000000, 1800000000, NULL, 'Kitchen', 'TODO.md#24', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{"format":"markdown","file":"TODO.md","line":5,"seen":{"title":"Kitchen","parent":23,"state":"queued"}}', NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(25, 'queued', 23, 21, '/21/23/25/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 2, 3, 2, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 1, 21, 1800000000, 1800000000, NULL, '书房', 'TODO.md#25', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{"format":"markdown","file":"TODO.md","line":6,"seen":{"title":"书房","parent":23,"state":"queued"}}', NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL),
	(31, 'queued', NULL, 31, '/31/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 2, 3, 2, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, '2027-02-28', NULL, NULL, 1, 25, 1800000000, 1800000000, NULL, 'Pay the rent', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2027-02-28', 1803772800, 1803772800, 'monthly', NULL, '{"due":31,"not_before":31}', 2, NULL, NULL, 0, NULL, NULL),
	(26, 'done', NULL, 26, '/26/', 0, 0, 0, 0, 0, 0, 1, 1, 0, 2, 3, 2, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, '2027-01-31', 'ben', NULL, 2, 25, 1800000000, 1800000000, 1800000000, 'Pay the rent', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 'monthly', 31, NULL, 2, NULL, NULL, 0, NULL, NULL),
	(27, 'queued', NULL, 27, '/27/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 2, 3, 2, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 2, 26, 1800000000, 1800000000, NULL, 'Call the bank', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2027-02-01', 1801440000, 1801440000, NULL, NULL, NULL, 3, NULL, '["We bank with Nordea"]', 0, NULL, NULL),
	(29, 'cancelled', NULL, 29, '/29/', 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3, 2, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 0, NULL, 'all', NULL, 0, NULL, NULL, NULL, 2, 27, 1800000000, 1800000000, 1800000000, 'Footer overlaps', NULL, NULL, NULL, '["ui"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, 28, NULL),
	(28, 'queued', NULL, 28, '/28/', 0, 0, 0, 0, 0, 0, 1, 0, 0, 2, 3, 2, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 1, NULL, 'all', NULL, 0, NULL, NULL, NULL, 3, 28, 1800000000, 1800000000, NULL, 'Fix the footer', NULL, NULL, NULL, '["ui"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, '[29]'),
	(30, 'done', NULL, 30, '/30/', 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3, 2, 25, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 1, 0, 1, NULL, 'all', NULL, 0, NULL, 'ben', NULL, 4, 31, 1800000000, 1800000000, 1800000000, 'Old chore', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, 'ana', NULL, 1, NULL, NULL);
INSERT INTO taskwave_sample.taskwave VALUES
	(2, 32, 31, 22, 23, 6, 25, 0, 31, 0);
INSERT INTO taskwave_sample.writers VALUES
	('2ff163d3-6c8a-410b-98ac-70957e1b58d1', 32, '2026-12-20 01:42:51.420398+00');
ALTER TABLE ONLY taskwave_sample.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (number);
ALTER TABLE ONLY taskwave_sample.dependencies
    ADD CONSTRAINT dependencies_pkey PRIMARY KEY (prerequisite, task);
ALTER TABLE ONLY taskwave_sample.entries
    ADD CONSTRAINT entries_pkey PRIMARY KEY (task, change, "position");
ALTER TABLE ONLY taskwave_sample.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (change, task);
ALTER TABLE ONLY taskwave_sample.model_usage
    ADD CONSTRAINT model_usage_pkey PRIMARY KEY (model);
ALTER TABLE ONLY taskwave_sample.receipts
    ADD CONSTRAINT receipts_pkey PRIMARY KEY (name);
ALTER TABLE ONLY taskwave_sample.records
    ADD CONSTRAINT records_pkey PRIMARY KEY (name);
ALTER TABLE ONLY taskwave_sample.search
    ADD CONSTRAINT search_pkey PRIMARY KEY (id);
ALTER TABLE ONLY taskwave_sample.tags
    ADD CONSTRAINT tags_pkey PRIMARY KEY (tag, task);
ALTER TABLE ONLY taskwave_sample.tasks
    ADD CONSTRAINT tasks_pkey PRIMARY KEY (id);
ALTER TABLE ONLY taskwave_sample.writers
    ADD CONSTRAINT writers_pkey PRIMARY KEY (id);
CREATE INDEX archive ON taskwave_sample.tasks USING btree (id) WHERE (archived = 1);
CREATE INDEX assigned ON taskwave_sample.tasks USING btree (urgency, chain DESC, id) WHERE ((state = 'queued'::text) AND (unmet = 0) AND (blocked = 0) AND (open_children = 0) AND (capped = 0) AND (assignee IS NOT NULL));
CREATE INDEX budgets ON taskwave_sample.tasks USING btree (id) WHERE (budget IS NOT NULL);
CREATE INDEX dated ON taskwave_sample.tasks USING btree (id) WHERE ((due IS NOT NULL) AND (state <> ALL (ARRAY['done'::text, 'skipped'::text, 'cancelled'::text])));
CREATE INDEX deferred ON taskwave_sample.tasks USING btree (waits_until) WHERE (waits_until > (0)::double precision);
CREATE INDEX delays ON taskwave_sample.tasks USING btree (retry_at) WHERE (retry_at IS NOT NULL);
CREATE INDEX estimates ON taskwave_sample.tasks USING btree (estimate, path) WHERE ((estimate IS NOT NULL) AND (state <> 'cancelled'::text));
CREATE INDEX families ON taskwave_sample.tasks USING btree (parent, lower(substr(title, 1, 100)));
CREATE INDEX gated ON taskwave_sample.tasks USING btree (id) WHERE ((review <> 0) OR (criteria IS NOT NULL));
CREATE INDEX goal_queues ON taskwave_sample.tasks USING btree (root, urgency, chain DESC, id) WHERE ((state = 'queued'::text) AND (unmet = 0) AND (blocked = 0) AND (open_children = 0) AND (capped = 0));
CREATE INDEX histories ON taskwave_sample.events USING btree (task, change);
CREATE INDEX lifts ON taskwave_sample.entries USING btree (task) WHERE (kind = 'lifted'::text);
CREATE INDEX lone_goals ON taskwave_sample.tasks USING btree (id) WHERE ((COALESCE(parent, (0)::bigint) = 0) AND (open_children = 0) AND (state <> ALL (ARRAY['done'::text, 'skipped'::text, 'cancelled'::text])));
CREATE INDEX open_goals ON taskwave_sample.tasks USING btree (id) WHERE ((COALESCE(parent, (0)::bigint) = 0) AND (open_children > 0));
CREATE INDEX own_queues ON taskwave_sample.tasks USING btree (assignee, urgency, chain DESC, id) WHERE ((state = 'queued'::text) AND (unmet = 0) AND (blocked = 0) AND (open_children = 0) AND (capped = 0) AND (assignee IS NOT NULL));
CREATE INDEX pins ON taskwave_sample.tasks USING btree (id) WHERE (pinned IS NOT NULL);
CREATE INDEX queue ON taskwave_sample.tasks USING btree (urgency, chain DESC, id) WHERE ((state = 'queued'::text) AND (unmet = 0) AND (blocked = 0) AND (open_children = 0) AND (capped = 0) AND (assignee IS NULL));
CREATE INDEX sources ON taskwave_sample.tasks USING btree (source_key) WHERE (source_key IS NOT NULL);
CREATE INDEX states ON taskwave_sample.tasks USING btree (state, changed) WHERE (state <> 'queued'::text);
CREATE INDEX stems ON taskwave_sample.search USING gin (string_to_array((title_stems || body_stems), ' '::text));
CREATE INDEX subtrees ON taskwave_sample.tasks USING btree (path);
CREATE INDEX undos ON taskwave_sample.changes USING btree (undoes) WHERE (undoes IS NOT NULL);
CREATE INDEX unfinished ON taskwave_sample.tasks USING btree (id) WHERE ((state <> 'done'::text) AND (state <> 'skipped'::text) AND (state <> 'cancelled'::text));
CREATE INDEX unmerged ON taskwave_sample.tasks USING btree (id) WHERE (merge_state <> 'merged'::text);
