openapi: 3.0.3
info:
  title: sipscreen
  version: "1"
  description: |
    The API that sipscreen serves by HTTPS at -admin. docs/api.md has examples.
    A party is a number, global or as -country writes it, or a SIP or tel URI.
    A body may have 2 MiB, and no unknown member.
servers:
  - url: /
security:
  - token: []
paths:
  /v1/calls:
    get:
      operationId: listCalls
      summary: The calls that were blocked, challenged, labelled or diverted, newest first
      parameters:
        - { name: subscriber, in: query, schema: { type: string }, description: The callee }
        - { name: caller, in: query, schema: { type: string } }
        - { name: reference, in: query, schema: { type: string }, description: "A reference or its link. It finds its one row, also if the call was folded, and since, until and page are then ignored" }
        - { name: action, in: query, schema: { type: string, enum: [label, divert, challenge, block] } }
        - $ref: "#/components/parameters/since"
        - { name: until, in: query, schema: { type: string }, description: Like since. That moment is left out }
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [calls]
                properties:
                  calls: { type: array, items: { $ref: "#/components/schemas/Call" } }
                  next: { $ref: "#/components/schemas/Next" }
        default: { $ref: "#/components/responses/Problem" }
  /v1/tallies:
    get:
      operationId: listTallies
      summary: All calls, counted by hour and action. Without since, those of the last day
      parameters:
        - $ref: "#/components/parameters/since"
      responses:
        "200":
          description: The counts, oldest first
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [tallies]
                properties:
                  tallies:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [hour, action, calls, dropped]
                      properties:
                        hour: { type: string, format: date-time }
                        action: { $ref: "#/components/schemas/Action" }
                        calls: { type: integer }
                        dropped: { type: integer, description: How many of them have no row }
        default: { $ref: "#/components/responses/Problem" }
  /v1/subscribers:
    get:
      operationId: listSubscribers
      summary: The subscribers who have chosen something, in the order of their last change
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [subscribers]
                properties:
                  subscribers: { type: array, items: { $ref: "#/components/schemas/Settings" } }
                  next: { $ref: "#/components/schemas/Next" }
        default: { $ref: "#/components/responses/Problem" }
  /v1/subscribers/{identity}:
    parameters:
      - $ref: "#/components/parameters/identity"
    get:
      operationId: getSubscriber
      summary: The settings in force. Whoever has chosen nothing has the defaults
      responses:
        "200": { $ref: "#/components/responses/Settings" }
        default: { $ref: "#/components/responses/Problem" }
    put:
      operationId: putSubscriber
      summary: Replace the settings. A missing member takes its default
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Settings" }
      responses:
        "200": { $ref: "#/components/responses/Settings" }
        default: { $ref: "#/components/responses/Problem" }
    delete:
      operationId: deleteSubscriber
      summary: Go back to the defaults
      responses:
        "204": { description: Done }
        default: { $ref: "#/components/responses/Problem" }
  /v1/subscribers/{identity}/calls.csv:
    parameters:
      - $ref: "#/components/parameters/identity"
    get:
      operationId: exportCalls
      summary: All of a subscriber's rows
      responses:
        "200":
          description: CSV with a header. A cell that would start with =, +, - or @ gets an apostrophe first
          content:
            text/csv:
              schema: { type: string }
        default: { $ref: "#/components/responses/Problem" }
  /v1/subscribers/{identity}/calls:
    parameters:
      - $ref: "#/components/parameters/identity"
    delete:
      operationId: eraseCalls
      summary: Erase a subscriber's rows
      responses:
        "200":
          description: Done
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [erased]
                properties:
                  erased: { type: integer }
        default: { $ref: "#/components/responses/Problem" }
  /v1/subscribers/{identity}/reports/{caller}:
    parameters:
      - $ref: "#/components/parameters/identity"
      - { name: caller, in: path, required: true, schema: { type: string } }
    delete:
      operationId: retractReport
      summary: Undo a subscriber's report of a caller. 404 if there is none
      responses:
        "204": { description: Done }
        default: { $ref: "#/components/responses/Problem" }
  /v1/appeals:
    get:
      operationId: listAppeals
      summary: The appeals, newest first. With state=pending, oldest first
      parameters:
        - { name: state, in: query, schema: { $ref: "#/components/schemas/State" } }
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/page"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [appeals]
                properties:
                  appeals: { type: array, items: { $ref: "#/components/schemas/Appeal" } }
                  next: { $ref: "#/components/schemas/Next" }
        default: { $ref: "#/components/responses/Problem" }
    post:
      operationId: fileAppeal
      summary: File an appeal for a caller who wrote or phoned. A reference that has one gets that back
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [reference]
              description: It needs an email or a message
              properties:
                reference: { type: string, description: "A reference, its link, or a text that holds one" }
                email: { type: string, maxLength: 254 }
                message: { type: string, maxLength: 2000 }
      responses:
        "200": { $ref: "#/components/responses/Appeal" }
        default: { $ref: "#/components/responses/Problem" }
  /v1/appeals/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string } }
    get:
      operationId: getAppeal
      summary: One appeal
      responses:
        "200": { $ref: "#/components/responses/Appeal" }
        default: { $ref: "#/components/responses/Problem" }
    post:
      operationId: decideAppeal
      summary: Answer an appeal, or change the answer
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [decision]
              properties:
                decision: { type: string, enum: [granted, refused] }
                days: { type: number, minimum: 0, maximum: 3650, description: "How long a grant lasts. Missing or 0 means 90" }
                all_callees: { type: boolean, description: "Admit the caller to everyone, and clear their score" }
                caller: { type: string, description: "Only for an appeal that names no caller, or one who withheld their number" }
                callee: { type: string, description: Only for an appeal that names no callee }
      responses:
        "200": { $ref: "#/components/responses/Appeal" }
        default: { $ref: "#/components/responses/Problem" }
  /v1/decisions:
    post:
      operationId: decideCall
      summary: What should I do with this call? The answer goes into the journal
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Attempt" }
      responses:
        "200":
          description: The decision
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [action, rule, score, reasons, dry_run]
                properties:
                  action: { $ref: "#/components/schemas/Action" }
                  rule: { type: string }
                  score: { type: integer }
                  reasons: { $ref: "#/components/schemas/Reasons" }
                  dry_run: { type: boolean, description: "With -dry-run the action is always pass" }
                  reference: { type: string }
                  response:
                    type: object
                    description: What to refuse a blocked call with
                    additionalProperties: false
                    required: [status, reason, headers]
                    properties:
                      status: { type: integer }
                      reason: { type: string }
                      headers: { type: object, additionalProperties: { type: string } }
        default: { $ref: "#/components/responses/Problem" }
  /v1/endings:
    post:
      operationId: endCall
      summary: Tell analytics how a call ended
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf:
                - $ref: "#/components/schemas/Attempt"
                - type: object
                  description: It needs at least one of these
                  properties:
                    status: { type: integer, minimum: 200, maximum: 699, description: "The final SIP status. With seconds, the default is 200" }
                    seconds: { type: number, minimum: 0, description: The length of the conversation }
                    unwanted: { type: boolean, description: "The subscriber reports the call, as status 607 does" }
      responses:
        "204": { description: Taken }
        default: { $ref: "#/components/responses/Problem" }
  /v1/tickets:
    post:
      operationId: issueTicket
      summary: Issue a ViPR ticket. 409 without -vipr-keys
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [number, granted_to, granting_domain]
              properties:
                number: { type: string, description: The number that may be called }
                granted_to: { type: string, description: "The partner's domain, as its certificate names it" }
                granting_domain: { type: string, description: Your own domain }
                expires: { type: string, format: date-time, description: The default is in 30 days }
      responses:
        "200":
          description: The ticket, which is not stored
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [ticket, id, expires]
                properties:
                  ticket: { type: string }
                  id: { type: string }
                  expires: { type: string, format: date-time }
        default: { $ref: "#/components/responses/Problem" }
  /v1/tickets/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string }, description: "The ticket's id, or the ticket" }
    delete:
      operationId: revokeTicket
      summary: Revoke a ticket on every node, for good
      responses:
        "204": { description: Done }
        default: { $ref: "#/components/responses/Problem" }
components:
  securitySchemes:
    token: { type: http, scheme: bearer, description: The content of admin-token in the -state folder }
  parameters:
    identity: { name: identity, in: path, required: true, schema: { type: string }, description: The subscriber }
    since: { name: since, in: query, schema: { type: string }, description: "An RFC 3339 time, or a date, which starts at midnight UTC" }
    limit: { name: limit, in: query, schema: { type: integer, minimum: 1, default: 100 }, description: "The most on a page. More than 1,000 counts as 1,000" }
    page: { name: page, in: query, schema: { type: string }, description: The previous page's next }
  responses:
    Problem:
      description: "400: the request is wrong. 401: the token is. 429: it was wrong too often. 404, 409, 413. 503: the database failed"
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: { type: string }
    Settings:
      description: The settings in force
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Settings" }
    Appeal:
      description: The appeal
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Appeal" }
  schemas:
    Next: { type: string, description: Give it as page to get the next page. The last page has none }
    Action: { type: string, enum: [pass, label, divert, challenge, block] }
    State: { type: string, enum: [pending, granted, refused] }
    Proof: { type: string, enum: [claimed, asserted, signed], description: "What speaks for the caller: only From, a trusted trunk, or STIR" }
    Reasons:
      type: array
      items:
        type: object
        additionalProperties: false
        required: [name, points]
        properties:
          name: { type: string }
          points: { type: integer }
    Call:
      type: object
      additionalProperties: false
      required: [id, time, last, count, caller, callee, proof, action, rule, dry_run, score, reasons, reference]
      properties:
        id: { type: string }
        time: { type: string, format: date-time }
        last: { type: string, format: date-time }
        count: { type: integer, description: The like calls from time to last that share this row }
        caller: { type: string }
        callee: { type: string }
        proof: { $ref: "#/components/schemas/Proof" }
        action: { $ref: "#/components/schemas/Action" }
        rule: { type: string }
        dry_run: { type: boolean, description: "The call passed, and action is what would have been done" }
        score: { type: integer }
        reasons: { $ref: "#/components/schemas/Reasons" }
        reference: { type: string }
    Entries:
      type: array
      maxItems: 10000
      items:
        oneOf:
          - { type: string, description: Spelt as in a list file }
          - type: object
            additionalProperties: false
            required: [entry]
            properties:
              entry: { type: string }
              expires: { type: string, format: date-time }
    Settings:
      type: object
      additionalProperties: false
      properties:
        identity: { type: string, readOnly: true, description: Only in the list of subscribers }
        level: { type: string, enum: ["off", label, challenge, block], description: The most that analytics may do. The default is -default-level }
        anonymous: { type: string, enum: [pass, reject], default: pass }
        allow: { $ref: "#/components/schemas/Entries" }
        block: { $ref: "#/components/schemas/Entries" }
    Appeal:
      type: object
      additionalProperties: false
      required: [id, reference, called, caller, callee, proof, email, message, filed, state, all_callees]
      properties:
        id: { type: string }
        reference: { type: string }
        called: { type: string, format: date-time }
        caller: { type: string }
        callee: { type: string }
        proof: { $ref: "#/components/schemas/Proof" }
        email: { type: string, description: Nobody has checked it }
        message: { type: string }
        filed: { type: string, format: date-time }
        state: { $ref: "#/components/schemas/State" }
        decided: { type: string, format: date-time }
        until: { type: string, format: date-time, description: The end of a grant }
        all_callees: { type: boolean }
    Attempt:
      type: object
      required: [callee]
      properties:
        caller: { type: string, description: Missing or empty for a call with no number }
        callee: { type: string, description: It may also be an extension or an emergency number }
        proof: { $ref: "#/components/schemas/Proof" }
        withheld: { type: boolean, description: The caller asked that their number be hidden }
        attestation: { type: string, enum: ["", A, B, C] }
        route: { type: string, description: The carrier's code or the trunk's name }
        outward: { type: boolean, description: "A subscriber placed the call, and is its caller" }
