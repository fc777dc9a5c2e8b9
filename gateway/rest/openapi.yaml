openapi: 3.0.3
info:
  title: DecStore gateway
  version: "1"
  description: |
    Every request under /v1 acts as the member to whom its token belongs.

    A `path` in a URL is SPACE/FOLDER/FILE. Percent-encode each name and leave the
    slashes between names as they are. A `path` in a body starts with a slash and is
    not encoded. Sizes are bytes and times are RFC 3339.

    Of the changes, only PUT and DELETE on /v1/files take If-Match, If-None-Match or
    If-Unmodified-Since. The others refuse them with 400.

    A browser trades a token for a cookie at POST /v1/session. With the cookie, a
    request must come from the gateway's own origin, and any method but GET and HEAD
    must carry the header `X-DecStore-Console: 1`.
security:
  - bearer: []
  - session: []
paths:
  /healthz:
    get:
      operationId: health
      summary: Say whether the gateway is serving
      security: []
      responses:
        "200": {description: It is., content: {text/plain: {schema: {type: string}}}}
  /openapi.yaml:
    get:
      operationId: describe
      summary: Get this description
      security: []
      responses:
        "200": {description: This file., content: {application/yaml: {}}}
  /signin:
    get:
      operationId: signInPage
      summary: Say how people can sign in, and why this browser's last sign-in failed
      security: []
      responses:
        "200":
          description: What the console's first page shows.
          content:
            application/json:
              schema:
                type: object
                properties:
                  provider:
                    type: object
                    description: Absent without an OpenID Connect provider.
                    required: [name, start]
                    properties: {name: {type: string}, start: {type: string, description: The URL to send the browser to.}}
                  failure: {type: string, description: Given once.}
  /signin/start:
    get:
      operationId: beginSignIn
      summary: Send a browser to the provider
      security: []
      responses:
        "303": {description: "To the provider, or to the console with a failure for GET /signin."}
        default: {$ref: "#/components/responses/Error"}
  /signin/callback:
    get:
      operationId: finishSignIn
      summary: Take a browser back from the provider
      description: This is the redirect URI to register with the provider.
      security: []
      responses:
        "303": {description: "To the console, with a session or with a failure for GET /signin."}
        default: {$ref: "#/components/responses/Error"}

  /v1/session:
    post:
      operationId: signIn
      summary: Trade a bearer token for a cookie
      description: The cookie is HttpOnly and SameSite=Strict. It ends when the token does, or after 12 hours.
      security: [{bearer: []}]
      responses:
        "200": {$ref: "#/components/responses/Member"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: signOut
      summary: End the cookie's session
      description: The token stays valid.
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/me:
    get:
      operationId: me
      summary: Describe the caller
      responses:
        "200": {$ref: "#/components/responses/Member"}
        default: {$ref: "#/components/responses/Error"}
  /v1/me/recovery:
    get:
      operationId: recoveryRole
      summary: Describe the recovery role of the caller's organisation
      responses:
        "200":
          description: It is always named role:recovery@ORG, and exists once an admin has created it.
          content:
            application/json:
              schema:
                type: object
                required: [role, exists, members]
                properties: {role: {type: string}, exists: {type: boolean}, members: {type: array, items: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/gateway:
    get:
      operationId: describeGateway
      summary: Say what this gateway can do for the caller's organisation
      responses:
        "200":
          description: Its settings.
          content:
            application/json:
              schema:
                type: object
                required: [members, adds_members, mail]
                properties:
                  members: {type: array, items: {type: string}, description: The organisation's members whose keys are here.}
                  adds_members: {type: boolean, description: It has an issuing authority.}
                  issuer: {type: string, description: "Its OpenID Connect provider, if it has one."}
                  mail: {type: boolean, description: It can send e-mail.}
        default: {$ref: "#/components/responses/Error"}
  /v1/tokens:
    get:
      operationId: tokens
      summary: List the caller's tokens, or for an admin its organisation's
      responses:
        "200":
          description: The tokens, oldest first. One that has expired is listed for a week.
          content:
            application/json:
              schema:
                type: object
                required: [tokens]
                properties:
                  tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: createToken
      summary: Make a token and a sign-in link for a member, as its organisation's admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                member: {type: string, description: The default is the caller.}
                name: {type: string, description: A note of up to 100 bytes.}
                life: {type: integer, minimum: 1, maximum: 31622400, description: Seconds. The default is 30 days.}
      responses:
        "201":
          description: The secret cannot be had again.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Token"}
                  - {type: object, required: [token, link], properties: {token: {type: string}, link: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/tokens/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    delete:
      operationId: revokeToken
      summary: End a token that the caller can list, with its sessions and transfers
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/s3/keys:
    get:
      operationId: s3Keys
      summary: List the caller's S3 keys, or for an admin its organisation's
      responses:
        "200":
          description: The keys, oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [keys]
                properties:
                  keys: {type: array, items: {$ref: "#/components/schemas/S3Key"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: createS3Key
      summary: Make an S3 key for a member, as its organisation's admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                member: {type: string, description: The default is the caller.}
                name: {type: string, description: A note of up to 100 bytes.}
      responses:
        "201":
          description: The secret is not given again. There is no endpoint if this gateway does not serve the S3 API.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/S3Key"}
                  - {type: object, required: [secret_key], properties: {secret_key: {type: string}, endpoint: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/s3/keys/{key}:
    parameters: [{name: key, in: path, required: true, schema: {type: string}}]
    delete:
      operationId: revokeS3Key
      summary: End an S3 key that the caller can list, with the URLs that it signed and its transfers
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/people:
    get:
      operationId: people
      summary: List who signs in as the organisation's members, and who has no member, as its admin
      responses:
        "200":
          description: The people, oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [people]
                properties:
                  people: {type: array, items: {$ref: "#/components/schemas/Person"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: linkPerson
      summary: Let a person sign in as a member, as its organisation's admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [subject, member]
              additionalProperties: false
              properties:
                issuer: {type: string, description: The default is the gateway's provider.}
                subject: {type: string}
                member: {type: string}
      responses:
        "200": {description: The person., content: {application/json: {schema: {$ref: "#/components/schemas/Person"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/people/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    delete:
      operationId: unlinkPerson
      summary: End a person's link and sessions, or forget one who is waiting, as an admin
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}

  /v1/events:
    get:
      operationId: events
      summary: Follow what happens to all that the caller may list
      description: >
        Server-sent events with no name. Each has an id, and as its data an Event. The stream ends when
        the caller's token, session or membership does, or the gateway stops. A member may have 16 open.
      parameters:
        - {name: after, in: query, description: The id to go on after. The default is now., schema: {type: string}}
        - {name: Last-Event-ID, in: header, description: Prevails over `after`., schema: {type: string}}
      responses:
        "200": {description: The stream., content: {text/event-stream: {schema: {$ref: "#/components/schemas/Event"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/inbox:
    get:
      operationId: inbox
      summary: List what has been shared with the caller, and what is new in it
      responses:
        "200":
          description: The inbox.
          content:
            application/json:
              schema:
                type: object
                required: [count, items, through]
                properties:
                  count: {type: integer, description: The items that are unseen or have new files.}
                  items: {type: array, items: {$ref: "#/components/schemas/InboxItem"}, description: The latest news is first.}
                  through: {type: integer, format: int64, description: How many of the ledger's blocks it takes into account.}
                  catching_up: {type: boolean, description: There are more blocks to read. Ask again.}
                  left_out: {type: object, additionalProperties: {type: integer}, description: "By organisation, the items beyond its 100."}
        default: {$ref: "#/components/responses/Error"}
  /v1/inbox/seen:
    post:
      operationId: markSeen
      summary: Mark the items at or below a path as seen
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                path: {type: string, description: The default is everything.}
                through: {type: integer, format: int64, minimum: 0, description: "That of the inbox that was shown, so that what came later stays new. The default is now."}
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/me/mail:
    get:
      operationId: mailWish
      summary: Say whether the caller gets its inbox's news by e-mail
      responses:
        "200": {description: The wish., content: {application/json: {schema: {$ref: "#/components/schemas/MailWish"}}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: startMail
      summary: Ask for that
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/MailWish"}}}
      responses:
        "200": {description: The wish., content: {application/json: {schema: {$ref: "#/components/schemas/MailWish"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: stopMail
      summary: End it
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}

  /v1/files/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: get
      summary: Download a file, or list a folder
      description: |
        A file comes as an application/octet-stream attachment, unless `preview` is set. If a download fails
        midway the connection is cut short of Content-Length.

        A folder, or any path that ends in a slash, gives one page of a listing as JSON.
        /v1/files/ lists the spaces that the caller can reach. The order is stable but not
        alphabetical, and a page may be short or empty and still have a `next`.
      parameters: &reading
        - {$ref: "#/components/parameters/version"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/cursor"}
        - {name: recursive, in: query, description: List every file below the folder and no folders., schema: {type: boolean}}
        - {name: folders, in: query, description: Add to a recursive listing the folders that were made as such., schema: {type: boolean}}
        - {name: preview, in: query, description: "Send a PDF file, a picture or plain text for a browser to display. The name's ending decides, and any other gives 415.", schema: {type: boolean}}
        - {name: Range, in: header, description: "One range of bytes, as bytes=0-99, bytes=100- or bytes=-100. A request for several gets the whole file.", schema: {type: string}}
        - {name: If-Range, in: header, description: Send the whole file unless it has this ETag., schema: {type: string}}
        - {$ref: "#/components/parameters/ifMatch"}
        - {$ref: "#/components/parameters/ifUnmodifiedSince"}
        - {name: If-None-Match, in: header, description: Answer 304 if the version has one of these ETags., schema: {type: string}}
        - {name: If-Modified-Since, in: header, description: Answer 304 unless the version is later than this HTTP date. If-None-Match prevails., schema: {type: string}}
      responses:
        "200":
          description: The file, or a page of the folder.
          headers:
            ETag: {$ref: "#/components/headers/ETag"}
            Last-Modified: {$ref: "#/components/headers/LastModified"}
            X-DecStore-Version: {$ref: "#/components/headers/Version"}
          content:
            application/octet-stream: {schema: {type: string, format: binary}}
            application/json: {schema: {$ref: "#/components/schemas/Page"}}
            application/pdf: {}
            image/*: {}
            text/plain: {}
        "206":
          description: The range.
          headers:
            Content-Range: {required: true, schema: {type: string}}
            ETag: {$ref: "#/components/headers/ETag"}
            Last-Modified: {$ref: "#/components/headers/LastModified"}
          content:
            application/octet-stream: {schema: {type: string, format: binary}}
        "304": {description: The caller has this version.}
        default: {$ref: "#/components/responses/Error"}
    head:
      operationId: head
      summary: Get the headers of a download
      parameters: *reading
      responses:
        default: {description: The status and headers that GET would give.}
    put:
      operationId: put
      summary: Store the body as the file's next version
      description: The length need not be known. Missing folders are created. Nothing shows until the whole body is durable.
      parameters:
        - {$ref: "#/components/parameters/ifMatch"}
        - {$ref: "#/components/parameters/ifUnmodifiedSince"}
        - {name: If-None-Match, in: header, description: Refuse with 412 if the file exists., schema: {type: string, enum: ["*"]}}
        - {name: X-DecStore-Attributes, in: header, description: "The version's attributes, as JSON in the schema Attributes.", schema: {type: string}}
      requestBody:
        content:
          "*/*": {}
      responses:
        "200": {$ref: "#/components/responses/Stored"}
        "201": {$ref: "#/components/responses/Stored"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: remove
      summary: Remove a file with all its versions, or a folder
      description: In a protected space the files go to the trash.
      parameters:
        - {name: recursive, in: query, description: Required to remove a folder that is not empty., schema: {type: boolean}}
        - {$ref: "#/components/parameters/ifMatch"}
        - {$ref: "#/components/parameters/ifUnmodifiedSince"}
      responses:
        "200": {$ref: "#/components/responses/Files"}
        default: {$ref: "#/components/responses/Error"}
  /v1/stat/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: stat
      summary: Describe a file's latest version, or a folder
      responses:
        "200": {description: The description., content: {application/json: {schema: {$ref: "#/components/schemas/Info"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/versions/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: versions
      summary: List a file's versions, oldest first
      responses:
        "200":
          description: The versions.
          content:
            application/json:
              schema:
                type: object
                required: [versions]
                properties:
                  versions: {type: array, items: {$ref: "#/components/schemas/Info"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/move:
    post:
      operationId: move
      summary: Rename a file or a folder
      description: It never replaces a file. Grants belong to paths and stay where they are, unless `with_grants` is set.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [from, to]
              additionalProperties: false
              properties:
                from: {type: string, example: /loans/draft.pdf}
                to: {type: string, example: /loans/2026/final.pdf}
                with_grants: {type: boolean, description: "The grants at and below `from` follow. It takes the right to manage both paths."}
      responses:
        "200":
          description: What moved.
          content:
            application/json:
              schema:
                type: object
                required: [files]
                properties:
                  files: {type: integer}
                  grants: {type: array, items: {$ref: "#/components/schemas/Grant"}, description: "Those that followed, on their new paths."}
        default: {$ref: "#/components/responses/Error"}
  /v1/folders/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    put:
      operationId: makeFolder
      summary: Make a folder that stays when it is empty
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/archive/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: archive
      summary: Download a folder, or a selection in it, as a ZIP file
      description: |
        It holds the latest version of each file, under one top folder. A name that is not safe on
        every system is changed. If a file fails midway the connection is broken, and what arrived
        does not open as an archive.
      parameters:
        - {name: name, in: query, description: Only these files and folders directly in the folder., schema: {type: array, items: {type: string}}}
        - {name: dry_run, in: query, description: Only count the files and check the right to read them., schema: {type: boolean}}
      responses:
        "200":
          description: The ZIP file, or for a dry run what it would hold.
          content:
            application/zip: {}
            application/json:
              schema:
                type: object
                required: [files, bytes]
                properties:
                  files: {type: integer}
                  bytes: {type: integer}
        default: {$ref: "#/components/responses/Error"}
  /v1/find/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: find
      summary: Find files and folders by a part of their name, at any depth below a folder
      description: /v1/find/ searches all that the caller can reach. A page may be empty and still have a `next`.
      parameters:
        - {name: text, in: query, required: true, description: What a name must contain. Case does not matter., schema: {type: string}}
        - {$ref: "#/components/parameters/cursor"}
      responses:
        "200": {description: A page of what was found., content: {application/json: {schema: {$ref: "#/components/schemas/Page"}}}}
        default: {$ref: "#/components/responses/Error"}

  /v1/revert/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    post:
      operationId: revert
      summary: Store the contents and attributes of an earlier version as the next one
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [version]
              additionalProperties: false
              properties:
                version: {type: integer, minimum: 1}
      responses:
        "200": {$ref: "#/components/responses/Stored"}
        default: {$ref: "#/components/responses/Error"}
  /v1/trash/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: trash
      summary: List the removed files at and below a path
      description: GET /v1/files/PATH?version=N reads their versions. A page may be short or empty and still have a `next`.
      parameters: [{$ref: "#/components/parameters/cursor"}]
      responses:
        "200":
          description: A page of the trash.
          content:
            application/json:
              schema:
                type: object
                required: [entries]
                properties:
                  entries: {type: array, items: {$ref: "#/components/schemas/TrashEntry"}}
                  next: {type: string}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: purge
      summary: Delete removed files for good, as a manager
      description: What a hold or retention covers stays, and gives 409 once the rest has gone.
      parameters:
        - {name: recursive, in: query, description: Include the files below the path., schema: {type: boolean}}
        - {name: override_governance, in: query, description: Purge in spite of governance dates., schema: {type: boolean}}
      responses:
        "200": {$ref: "#/components/responses/Files"}
        default: {$ref: "#/components/responses/Error"}
  /v1/restore/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    post:
      operationId: restore
      summary: Take files out of the trash
      description: It never replaces a file. One that fails does not stop the others.
      parameters:
        - {name: entry, in: query, description: Which of several files removed from the path. The default is the newest., schema: {type: string}}
        - {name: recursive, in: query, description: Include the files below the path., schema: {type: boolean}}
      responses:
        "200": {$ref: "#/components/responses/Files"}
        default: {$ref: "#/components/responses/Error"}
  /v1/retention/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    post:
      operationId: retain
      summary: Keep one version until a date, as a manager
      description: Nobody can ever bring a compliance date forward.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [until]
              additionalProperties: false
              properties:
                until: {type: string, format: date-time}
                version: {type: integer, minimum: 1, description: The default is the latest.}
                governance: {type: boolean, description: "Set the date that yields to a manager, and not the one for compliance."}
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: clearGovernance
      summary: Clear a version's governance date, as a manager
      parameters: [{$ref: "#/components/parameters/version"}]
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/holds/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: holds
      summary: List the legal holds above, at and below a path
      responses:
        "200":
          description: The holds.
          content:
            application/json:
              schema: {type: object, required: [holds], properties: {holds: {type: array, items: {$ref: "#/components/schemas/Hold"}}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: setHold
      summary: Keep every version at and below a path, as a manager
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: clearHold
      summary: Clear the hold on exactly this path
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}

  /v1/spaces:
    get:
      operationId: spaces
      summary: List the spaces in which the caller holds a grant
      responses:
        "200":
          description: The spaces.
          content:
            application/json:
              schema:
                type: object
                required: [spaces]
                properties:
                  spaces: {type: array, items: {$ref: "#/components/schemas/Space"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: createSpace
      summary: Create a space, which the caller then manages
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              additionalProperties: false
              properties:
                name: {type: string}
                code: {type: string, description: "xor, the default, or rs-K+M, raid6-K, xorlog-K, xorhalf-K, rrns-K+M or copy-N."}
                log_reads: {type: boolean, description: Nodes serve a file only once the read is on the ledger.}
                allow_crowding: {type: boolean, description: "When some organisations are full, store where the loss of one would lose the files."}
                recovery: {type: boolean, description: "Make role:recovery@ORG a manager too. If there is no such role, nothing is created."}
                keep_deleted: &keep_deleted {type: integer, format: int64, minimum: 0, description: "Seconds for which a version stays once it is removed, or beyond keep_versions."}
                keep_versions: &keep_versions {type: integer, minimum: 0, description: How many versions of each file are wanted. 0 is all.}
                retain: &retain {type: integer, format: int64, minimum: 0, description: Seconds for which nobody can purge a new version.}
                governance: &governance {type: boolean, description: A manager can override `retain`.}
                quota: &quota {type: integer, format: int64, minimum: 0, description: "Bytes, with the trash and all versions. 0 is no limit."}
      responses:
        "201": {description: The space., content: {application/json: {schema: {$ref: "#/components/schemas/Space"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/spaces/{space}:
    parameters: [{$ref: "#/components/parameters/space"}]
    get:
      operationId: describeSpace
      summary: Get a space's settings, use, holds and managers
      responses:
        "200": {description: The space., content: {application/json: {schema: {$ref: "#/components/schemas/Space"}}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      operationId: setSpace
      summary: Change the settings given, as a manager of the space
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                allow_crowding: {type: boolean, description: "When some organisations are full, store where the loss of one would lose the files."}
                log_reads: {type: boolean}
                keep_deleted: *keep_deleted
                keep_versions: *keep_versions
                retain: *retain
                governance: *governance
                quota: *quota
      responses:
        "200": {description: The space., content: {application/json: {schema: {$ref: "#/components/schemas/Space"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: removeSpace
      summary: Remove a space that holds no files
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/spaces/{space}/rekey:
    parameters: [{$ref: "#/components/parameters/space"}]
    post:
      operationId: rekey
      summary: Start a key epoch that only the remaining grants get
      parameters:
        - {name: force, in: query, description: Leave out a role whose keys a former member knows., schema: {type: boolean}}
      responses:
        "200":
          description: The new epoch.
          content:
            application/json:
              schema:
                type: object
                required: [epoch]
                properties:
                  epoch: {type: integer}
                  removed: {type: array, items: {$ref: "#/components/schemas/Grant"}, description: Grants that no name led to.}
                  left_out: {type: array, items: {type: string}, description: Roles that cannot read later versions.}
        default: {$ref: "#/components/responses/Error"}

  /v1/grants:
    get:
      operationId: held
      summary: List what the caller holds, itself or through its roles
      parameters:
        - {name: shared, in: query, description: Leave out the spaces that the caller created., schema: {type: boolean}}
      responses:
        "200": {$ref: "#/components/responses/Grants"}
        default: {$ref: "#/components/responses/Error"}
  /v1/grants/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: who
      summary: List the grants that cover a path, and those below it
      responses:
        "200": {$ref: "#/components/responses/Grants"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: grant
      summary: Give a member or a role a right to a path
      description: It replaces any right that the principal had on that path.
      parameters: [{$ref: "#/components/parameters/force"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [who]
              additionalProperties: false
              properties:
                who: {$ref: "#/components/schemas/Principal"}
                right: {allOf: [{$ref: "#/components/schemas/Right"}], description: The default is read.}
                expires: {type: string, format: date-time, description: The default is never.}
      responses:
        "200": {description: The grant., content: {application/json: {schema: {$ref: "#/components/schemas/Grant"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: revoke
      summary: Remove a principal's grant on exactly this path
      parameters:
        - {name: recursive, in: query, description: Also remove all its grants below the path., schema: {type: boolean}}
        - {name: who, in: query, required: true, schema: {$ref: "#/components/schemas/Principal"}}
        - {$ref: "#/components/parameters/force"}
      responses:
        "200":
          description: What the principal keeps.
          content:
            application/json:
              schema:
                type: object
                required: [remaining, rekey_advised]
                properties:
                  remaining: {type: array, items: {$ref: "#/components/schemas/Grant"}}
                  rekey_advised: {type: boolean, description: The principal keeps keys until the space is rekeyed.}
                  warnings: {type: array, items: {type: string}, description: What could not be cleared away or found out.}
        default: {$ref: "#/components/responses/Error"}
  /v1/me/grants/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    delete:
      operationId: leave
      summary: Give up the caller's own grants on a path and below it
      parameters: [{$ref: "#/components/parameters/force"}]
      responses:
        "200":
          description: How many there were.
          content:
            application/json:
              schema: {type: object, required: [grants], properties: {grants: {type: integer}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/me/roles/{role}:
    parameters: [{$ref: "#/components/parameters/role"}]
    delete:
      operationId: leaveRole
      summary: Give up a role
      parameters: [{$ref: "#/components/parameters/force"}]
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}

  /v1/names:
    get:
      operationId: names
      summary: Suggest active members and roles by the start of their names
      description: It gives at most 500 of each, and takes as long in a large network as in a small one.
      parameters:
        - {name: prefix, in: query, description: 'A role matches with or without its "role:".', schema: {type: string}}
      responses:
        "200":
          description: The names.
          content:
            application/json:
              schema:
                type: object
                required: [members, roles, more]
                properties:
                  members: {type: array, items: {type: string}}
                  roles: {type: array, items: {type: string}}
                  more: {type: boolean, description: "There may be others, which a longer prefix would find."}
        default: {$ref: "#/components/responses/Error"}
  /v1/members:
    get:
      operationId: members
      summary: List every member of every organisation
      responses:
        "200":
          description: The members.
          content:
            application/json:
              schema:
                type: object
                required: [members]
                properties:
                  members: {type: array, items: {$ref: "#/components/schemas/Member"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addMember
      summary: Issue an identity and enrol it, as the organisation's admin
      description: The gateway needs an issuing authority, and keeps the new member's keys.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              additionalProperties: false
              properties: {name: {type: string, description: NAME or NAME@ORG.}, admin: {type: boolean}, auditor: {type: boolean}}
      responses:
        "201": {description: The member., content: {application/json: {schema: {$ref: "#/components/schemas/Member"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/members/{member}/auditor:
    parameters: [{name: member, in: path, required: true, schema: {type: string, example: user2@org2}}]
    put:
      operationId: makeAuditor
      summary: Let a member challenge the nodes' storage, as its organisation's admin
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: endAuditor
      summary: End that
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/members/{member}:
    parameters: [{name: member, in: path, required: true, schema: {type: string, example: user2@org2}}]
    delete:
      operationId: revokeMember
      summary: End every right of a member for good, as its organisation's admin
      description: The organisation's roles whose keys the member knew get new ones.
      parameters:
        - {name: dry_run, in: query, description: Only name the spaces that the member manages alone., schema: {type: boolean}}
        - name: successor
          in: query
          description: Made a manager of those spaces first. That takes the member's keys on this gateway, or the caller's own right to manage.
          schema: {$ref: "#/components/schemas/Principal"}
        - {name: force, in: query, description: Revoke even if a space could not be handed over., schema: {type: boolean}}
      responses:
        "200":
          description: The member is revoked, and this is left to do.
          content:
            application/json:
              schema:
                type: object
                required: [name, roles_to_rotate, spaces_without_manager]
                properties:
                  name: {type: string}
                  roles_to_rotate: {type: array, items: {type: string}, description: Roles that take no grants until one of their admins removes the member.}
                  handed_over: {type: array, items: {type: string}, description: The spaces that the successor was made a manager of.}
                  spaces_without_manager: {type: array, items: {type: string}}
                  warning: {type: string, description: Why the lists may be incomplete.}
        default: {$ref: "#/components/responses/Error"}
  /v1/members/{member}/rebind:
    parameters: [{name: member, in: path, required: true, schema: {type: string, example: user2@org2}}]
    post:
      operationId: rebindMember
      summary: Give a member a certificate with a new subject, as its organisation's admin
      description: >
        The member keeps its name, keys and grants, and its old certificates stop working. It must then
        run `decstore member renew --msp FOLDER` wherever its keys are, a gateway's folder included.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [certificate]
              additionalProperties: false
              properties:
                certificate: {type: string, description: The new certificate in PEM.}
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/roles:
    get:
      operationId: roles
      summary: List every role of every organisation
      responses:
        "200":
          description: The roles.
          content:
            application/json:
              schema:
                type: object
                required: [roles]
                properties:
                  roles: {type: array, items: {$ref: "#/components/schemas/Role"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/roles/{role}:
    parameters: [{$ref: "#/components/parameters/role"}]
    put:
      operationId: createRole
      summary: Create a role, as its organisation's admin
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: removeRole
      summary: Remove a role and all its grants
      parameters: [{$ref: "#/components/parameters/force"}]
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
  /v1/roles/{role}/members/{member}:
    parameters:
      - {$ref: "#/components/parameters/role"}
      - {name: member, in: path, required: true, schema: {type: string, example: user1@org2}}
    put:
      operationId: addToRole
      summary: Add a member to a role
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: removeFromRole
      summary: Take a member out of a role
      parameters: [{$ref: "#/components/parameters/force"}]
      responses:
        "204": {$ref: "#/components/responses/Done"}
        default: {$ref: "#/components/responses/Error"}

  /v1/orgs:
    get:
      operationId: orgs
      summary: List the organisations, with the open votes about each
      responses:
        "200":
          description: The organisations.
          content:
            application/json:
              schema:
                type: object
                required: [orgs]
                properties:
                  orgs: {type: array, items: {$ref: "#/components/schemas/Org"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/orgs/{org}/exposure:
    parameters: [{$ref: "#/components/parameters/org"}]
    get:
      operationId: exposure
      summary: List the roles and spaces whose keys an organisation has
      responses:
        "200": {description: What needs new keys if it is expelled., content: {application/json: {schema: {$ref: "#/components/schemas/Exposure"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/orgs/{org}/votes/{motion}:
    parameters:
      - {$ref: "#/components/parameters/org"}
      - {name: motion, in: path, required: true, schema: {type: string, enum: [expel, readmit, quota]}}
    put:
      operationId: vote
      summary: Cast the vote of the caller's organisation, as its admin
      description: The vote that makes the majority carries the motion out.
      parameters:
        - {name: bytes, in: query, description: "Needed for a quota, where 0 is none.", schema: {type: integer, format: int64, minimum: 0}}
      responses:
        "200": {description: The state of the vote., content: {application/json: {schema: {$ref: "#/components/schemas/Tally"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: withdrawVote
      summary: Take that vote back
      responses:
        "200": {description: The state of the vote., content: {application/json: {schema: {$ref: "#/components/schemas/Tally"}}}}
        default: {$ref: "#/components/responses/Error"}

  /v1/status:
    get:
      operationId: status
      summary: Describe the nodes, the clusters and the ledger
      responses:
        "200": {description: The state of the network., content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: {$ref: "#/components/responses/Error"}

  /v1/audit/log:
    get:
      operationId: auditLog
      summary: List who did what, from the ledger's valid transactions
      description: JSON comes a page at a time, and only a missing `next` marks the end. CSV holds every entry from the cursor on, unless there is a limit. A member, organisation, space or path that the ledger has never had gives 404, which for a space or a path may come after some empty pages.
      parameters:
        - {name: member, in: query, schema: {type: string}}
        - {name: org, in: query, schema: {type: string}}
        - {name: space, in: query, schema: {type: string}}
        - {name: path, in: query, description: "Only what happened at or below /SPACE/PATH, or at a hidden: path as an entry shows it.", schema: {type: string}}
        - {name: action, in: query, schema: {type: string}}
        - {name: since, in: query, schema: {type: string, format: date-time}}
        - {name: until, in: query, schema: {type: string, format: date-time}}
        - {name: order, in: query, schema: {type: string, enum: [oldest, newest], default: oldest}}
        - {name: format, in: query, schema: {type: string, enum: [json, csv], default: json}}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/cursor"}
      responses:
        "200":
          description: The entries.
          headers:
            X-DecStore-Next: {description: The cursor after a limited CSV page., schema: {type: string}}
            X-DecStore-Notes: {description: "For CSV, the kinds of the notes that were known when it began.", schema: {type: string}}
          content:
            application/json:
              schema:
                type: object
                required: [entries]
                properties:
                  entries: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}
                  next: {type: string}
                  notes:
                    description: Why the entries may not be the whole answer. Any page may have some.
                    type: array
                    items:
                      type: object
                      required: [kind, message]
                      properties:
                        kind: {type: string, example: reads_not_logged, description: reads_not_logged or moved_here.}
                        message: {type: string}
                        path: {type: string, description: "The space that does not log reads, or the path before the move."}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /v1/audit/chain:
    post:
      operationId: auditChain
      summary: Check the blocks' hash chain and the transactions' signatures
      responses:
        "200": {description: "The report, whether or not it found a fault.", content: {application/json: {schema: {$ref: "#/components/schemas/ChainReport"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/audit/storage:
    post:
      operationId: auditStorage
      summary: Challenge the nodes for random blocks, as an auditor
      parameters:
        - {name: samples, in: query, description: Challenges for each node., schema: {type: integer, minimum: 1, maximum: 100000, default: 460}}
      responses:
        "200": {description: "The report, whether or not it found a fault.", content: {application/json: {schema: {$ref: "#/components/schemas/StorageReport"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/receipts/{path}:
    parameters: [{$ref: "#/components/parameters/path"}]
    get:
      operationId: receipt
      summary: Get a receipt for `decstore verify`
      description: A receipt discloses the version's key. Give it only to those who may read the document.
      parameters: [{$ref: "#/components/parameters/version"}]
      responses:
        "200": {description: The receipt., content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: From `decstore token create`.}
    session: {type: apiKey, in: cookie, name: decstore-PORT, description: From POST /v1/session. PORT is the gateway's.}
  parameters:
    path: {name: path, in: path, required: true, description: SPACE/FOLDER/FILE., schema: {type: string, example: loans/2026/final.pdf}}
    space: {name: space, in: path, required: true, schema: {type: string}}
    org: {name: org, in: path, required: true, schema: {type: string, example: org3}}
    role: {name: role, in: path, required: true, description: NAME@ORG or role:NAME@ORG., schema: {type: string}}
    version: {name: version, in: query, description: The default is the latest., schema: {type: integer, minimum: 1}}
    limit: {name: limit, in: query, description: The most entries in a page., schema: {type: integer, minimum: 1, maximum: 1000}}
    cursor: {name: cursor, in: query, description: The `next` of the page before., schema: {type: string}}
    force: {name: force, in: query, description: Go ahead even if a space is left with no manager for ever., schema: {type: boolean}}
    ifMatch: {name: If-Match, in: header, description: Refuse with 412 unless the version has one of these ETags., schema: {type: string}}
    ifUnmodifiedSince:
      name: If-Unmodified-Since
      in: header
      description: Refuse with 412 if the version is later than this HTTP date. If-Match prevails. A change with a malformed date gets 400.
      schema: {type: string}
  headers:
    LastModified: {description: "The version's `modified`, as an HTTP date.", schema: {type: string}}
    ETag: {description: "The version's `etag`, in quotes.", schema: {type: string}}
    Version: {description: The version's number., schema: {type: integer}}
  responses:
    Done: {description: Done.}
    Error:
      description: Every failure has this shape.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Member:
      description: The caller.
      content: {application/json: {schema: {$ref: "#/components/schemas/Member"}}}
    Stored:
      description: The new version. The status is 201 for a file's first.
      headers:
        ETag: {$ref: "#/components/headers/ETag"}
        Last-Modified: {$ref: "#/components/headers/LastModified"}
      content: {application/json: {schema: {$ref: "#/components/schemas/Info"}}}
    Files:
      description: How many files it affected.
      content:
        application/json:
          schema: {type: object, required: [files], properties: {files: {type: integer}, trash: {type: boolean, description: A removal put them in the trash.}}}
    Grants:
      description: The grants.
      content:
        application/json:
          schema:
            type: object
            required: [grants]
            properties:
              grants: {type: array, items: {$ref: "#/components/schemas/Grant"}}
  schemas:
    Error:
      type: object
      required: [error]
      additionalProperties: false
      properties:
        error:
          type: object
          required: [kind, message]
          additionalProperties: false
          properties:
            kind:
              type: string
              enum: [invalid, not_found, denied, conflict, precondition, stale, unavailable, full, damaged, internal]
            message: {type: string, description: One line for a person.}
            reason:
              type: string
              description: "last_manager: repeat with force=true to go ahead. unknown_outcome: the change may have been recorded, so look before repeating it."
              enum: [last_manager, unknown_outcome]
            failed:
              type: array
              description: Each part that failed, of a folder that was moved or removed as far as it could be.
              items:
                type: object
                required: [path, error]
                properties:
                  path: {type: string}
                  error: {type: string}
    Info:
      type: object
      required: [path, type, size]
      additionalProperties: false
      properties:
        path: {type: string}
        type: {type: string, enum: [file, folder]}
        size: {type: integer, format: int64}
        version: {type: integer}
        etag: {type: string}
        writer: {type: string}
        modified: {type: string, format: date-time, description: By the writer's clock.}
        code: {type: string}
        clusters: {type: array, items: {type: integer}}
        attributes: {$ref: "#/components/schemas/Attributes"}
        retention:
          type: object
          additionalProperties: false
          description: The version is not purged before the later date. Listings leave it out.
          properties:
            compliance: {type: string, format: date-time, description: It can only be extended.}
            governance: {type: string, format: date-time, description: It yields to a manager.}
            starting: {type: boolean, description: The space's period is about to be given its date.}
        held: {type: boolean, description: A legal hold covers it. Listings leave it out.}
    Attributes:
      type: object
      additionalProperties: false
      description: What the writer says about a version. They are encrypted like the contents, and nothing checks them.
      properties:
        modified: {type: string, format: date-time, description: "When the contents last changed, before they were stored."}
        executable: {type: boolean}
        content_type: {type: string}
        metadata: {type: object, additionalProperties: {type: string}}
        tags: {type: object, additionalProperties: {type: string}}
        checksums: {type: object, additionalProperties: {type: string}}
    TrashEntry:
      type: object
      required: [path, size, version, deleted, by, entry]
      additionalProperties: false
      properties:
        path: {type: string}
        size: {type: integer, format: int64, description: Of its latest version.}
        version: {type: integer}
        deleted: {type: string, format: date-time}
        by: {type: string}
        entry: {type: string, description: It tells the file from others that were removed from its path.}
    Hold:
      type: object
      required: [path, by, since]
      additionalProperties: false
      properties:
        path: {type: string}
        by: {type: string}
        since: {type: string, format: date-time}
    Page:
      type: object
      required: [entries]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/Info"}}
        next: {type: string}
    Right: {type: string, enum: [list, read, add, write, manage]}
    Principal: {type: string, description: "A member, NAME@ORG, or a role, role:NAME@ORG."}
    Grant:
      type: object
      required: [path, who, right]
      additionalProperties: false
      properties:
        path: {type: string}
        who: {$ref: "#/components/schemas/Principal"}
        right: {$ref: "#/components/schemas/Right"}
        unnamed: {type: boolean, description: "No name leads to it, so the path ends in a stand-in by which it can be revoked."}
        expires: {type: string, format: date-time}
        expired: {type: boolean}
        revoked: {type: boolean, description: "Its holder has been revoked, and that organisation's admins control the path without keys."}
    Space:
      type: object
      required: [name, code, log_reads, creator, epoch]
      additionalProperties: false
      properties:
        name: {type: string}
        code: {type: string}
        log_reads: {type: boolean}
        allow_crowding: {type: boolean}
        keep_deleted: *keep_deleted
        keep_versions: *keep_versions
        retain: *retain
        governance: *governance
        quota: *quota
        controlled: {type: boolean, description: "The caller is an admin, and controls without keys what a revoked member managed in it."}
        protected: {type: boolean, description: "It has, or once had, a trash, retention or a hold."}
        used: {type: integer, format: int64, description: Bytes. This and the next three are given for one space only.}
        counting: {type: boolean, description: "`used` does not include everything yet."}
        holds: {type: array, items: {$ref: "#/components/schemas/Hold"}}
        managers: {type: array, items: {type: string}, description: Empty if the caller can reach only parts.}
        creator: {type: string}
        epoch: {type: integer}
        right: {allOf: [{$ref: "#/components/schemas/Right"}], description: Absent if the caller can reach only parts.}
        warning: {type: string}
    Member:
      type: object
      required: [name, org, subject, admin, auditor, revoked, roles, expires]
      additionalProperties: false
      properties:
        name: {type: string}
        org: {type: string}
        subject: {type: string}
        admin: {type: boolean}
        auditor: {type: boolean}
        revoked: {type: boolean}
        roles: {type: array, items: {type: string}}
        expires: {type: string, format: date-time, description: When its certificate does.}
        similar:
          type: array
          items: {type: string}
          description: Only when it is added. The other members that it is easily taken for, such as those whose names differ only by case.
    Token:
      type: object
      required: [id, member, name, created, expires]
      properties:
        id: {type: string}
        member: {type: string}
        name: {type: string}
        created: {type: string, format: date-time}
        expires: {type: string, format: date-time}
        by: {type: string, description: "The admin who made it through this API, if one did. If that is not its member, it works only while its maker is an admin."}
    Event:
      type: object
      required: [id, type]
      properties:
        id: {type: string}
        type: {type: string, description: "put, remove, move, mkdir, restore, purge, hold-set, hold-clear, shared, access, missed or position. A later release may add others."}
        time: {type: string, format: date-time}
        by: {type: string}
        path: {type: string}
        to: {type: string}
        version: {type: integer}
        size: {type: integer, format: int64}
    InboxItem:
      type: object
      required: [path, right, unseen, new, latest, block]
      properties:
        path: {type: string}
        right: {$ref: "#/components/schemas/Right"}
        via: {type: string, description: "The role that holds the grant, unless the caller does."}
        expires: {type: string, format: date-time}
        by: {type: string, description: "Who made the grant, or later added the caller to the role."}
        time: {type: string, format: date-time}
        own: {type: boolean, description: The caller made the grant. It is listed only while it has new files.}
        unseen: {type: boolean, description: The grant came after the caller last looked.}
        new: {type: integer, description: "The files that others have put there since the grant, and since the caller last looked."}
        more: {type: boolean, description: There are more than `new` counts.}
        latest:
          type: array
          description: Up to 10 of them, newest first.
          items:
            type: object
            required: [path, by, time]
            properties: {path: {type: string}, by: {type: string}, time: {type: string, format: date-time}, size: {type: integer, format: int64}}
        block: {type: integer, format: int64, description: The block with the latest of this news.}
    MailWish:
      type: object
      required: [address]
      additionalProperties: false
      properties:
        address: {type: string, description: Empty in an answer if no e-mail is wanted.}
        names: {type: boolean, description: "Put the names of spaces, folders and files in the e-mail."}
    S3Key:
      type: object
      required: [access_key, member, name, created]
      properties:
        access_key: {type: string}
        member: {type: string}
        name: {type: string}
        created: {type: string, format: date-time}
        by: {type: string, description: "The admin who made it through this API, if one did. If that is not its member, it works only while its maker is an admin."}
    Person:
      type: object
      required: [id, issuer, subject, state, since]
      properties:
        id: {type: string}
        issuer: {type: string}
        subject: {type: string}
        email: {type: string}
        email_verified: {type: boolean}
        name: {type: string}
        state: {type: string, enum: [linked, waiting, unlinked]}
        member: {type: string}
        since: {type: string, format: date-time}
        by: {type: string, description: "The admin who set the state, if one did."}
    Role:
      type: object
      required: [name, members]
      additionalProperties: false
      properties:
        name: {type: string, example: "role:legal@org1"}
        members: {type: array, items: {type: string}}
        holders: {type: array, items: {type: string}, description: The members to whom the role's present key was given.}
    Org:
      type: object
      required: [name, expelled, members, nodes, capacity, allocated, votes]
      properties:
        name: {type: string}
        expelled: {type: boolean}
        members: {type: integer, description: Those that are not revoked.}
        nodes: {type: array, items: {type: string}}
        capacity: {type: integer, format: int64, description: The bytes that its serving nodes offer.}
        allocated: {type: integer, format: int64, description: The part of that which virtual disks take.}
        used: {type: integer, format: int64, description: "The bytes in the spaces that its members created, with old versions and the trash."}
        counting: {type: boolean, description: "`used` does not include everything yet."}
        quota: {type: integer, format: int64, description: 0 is none.}
        votes: {type: array, items: {$ref: "#/components/schemas/Tally"}}
    Tally:
      type: object
      required: [org, motion, for, needed, more_needed, carried]
      properties:
        org: {type: string}
        motion: {type: string}
        quota: {type: integer, format: int64, description: Absent in a vote for no quota.}
        for: {type: array, items: {type: string}}
        needed: {type: integer, description: "Most of the other organisations, and at least two."}
        more_needed: {type: integer}
        carried: {type: boolean}
        exposure: {allOf: [{$ref: "#/components/schemas/Exposure"}], description: Given by the vote that expels.}
    Exposure:
      type: object
      required: [roles_to_rotate, spaces_to_rekey]
      properties:
        roles_to_rotate:
          type: array
          items:
            type: object
            required: [role, members]
            properties:
              role: {type: string}
              members: {type: array, items: {type: string}, description: Those whom its admin must remove.}
        spaces_to_rekey: {type: array, items: {type: string}}
        warning: {type: string, description: Why the lists may be incomplete.}
    Status:
      type: object
      required: [healthy, problems, warnings, ledger, disk_size, imbalance, survivable, fatal_orgs, nodes, clusters]
      properties:
        healthy: {type: boolean, description: "Every disk is complete on a node that answers, and no move is pending."}
        problems: {type: array, items: {type: string}}
        warnings: {type: array, items: {type: string}}
        ledger:
          type: object
          required: [kind, height]
          properties: {kind: {type: string}, height: {type: integer}}
        disk_size: {type: integer, format: int64}
        imbalance: {type: integer, format: int64}
        survivable: {type: integer, description: How many more nodes can fail now. Negative while some data cannot be read.}
        fatal_orgs: {type: array, items: {type: string}, description: The organisations whose loss now would lose data.}
        reliability:
          type: object
          properties:
            recoveries: {type: integer}
            yearly: {type: number}
            percent: {type: string}
            assumptions: {type: string}
            withheld: {type: string, description: "Why there is no figure, if nodes share a machine. `yearly` is then 0, and `percent` is unknown."}
        nodes: {type: array, items: {$ref: "#/components/schemas/Node"}}
        clusters: {type: array, items: {$ref: "#/components/schemas/Cluster"}}
    Node:
      type: object
      required: [id, org, state, slots, disks, share, used]
      properties:
        id: {type: string}
        org: {type: string}
        state: {type: string, enum: [up, down, lost, draining, retired]}
        address: {type: string}
        slots: {type: integer}
        disks: {type: integer}
        share: {type: number, description: Its fair number of disks.}
        used: {type: integer, format: int64}
        fetched: {type: integer, format: int64}
        metrics: {type: string}
    Cluster:
      type: object
      required: [id, code, disks]
      properties:
        id: {type: integer}
        code: {type: string}
        generation: {type: integer}
        trees: {type: integer}
        disks:
          type: array
          items:
            type: object
            required: [index, node]
            properties:
              index: {type: integer}
              node: {type: string}
              parity: {type: boolean}
              hot: {type: boolean}
              used: {type: integer, format: int64}
              complete: {type: boolean}
              moving_to: {type: string}
    AuditEntry:
      type: object
      required: [time, block, tx, member, org, action]
      properties:
        time: {type: string, format: date-time}
        block: {type: integer}
        tx: {type: string}
        member: {type: string}
        org: {type: string}
        action: {type: string}
        space: {type: string}
        path: {type: string, description: "It starts with hidden: if the caller has no key to it."}
        to: {type: string}
        target: {type: string}
        detail: {type: string}
        version: {type: integer}
        size: {type: integer, format: int64}
    ChainReport:
      type: object
      required: [blocks, valid, invalid, signatures, head, verdicts, faults]
      properties:
        blocks: {type: integer}
        valid: {type: integer}
        invalid: {type: integer, description: Transactions that changed nothing. They are no fault.}
        signatures: {type: integer}
        head: {type: string, description: The hash of the last block.}
        verdicts: {type: string, description: A hash of which transactions count as valid.}
        faults:
          type: array
          items: {type: object, required: [block, problem], properties: {block: {type: integer}, problem: {type: string}}}
        omitted: {type: integer, description: Faults after the first hundred.}
    StorageReport:
      type: object
      required: [nodes, faults, confidence, bound, summary]
      properties:
        nodes:
          type: array
          items:
            type: object
            required: [node, org, blocks, proved, failed, unanswered, void]
            properties:
              node: {type: string}
              org: {type: string}
              blocks: {type: integer, format: int64}
              proved: {type: integer}
              failed: {type: integer}
              unanswered: {type: integer}
              void: {type: integer, description: Challenges for blocks that the node had meanwhile been released from.}
        faults:
          type: array
          items:
            type: object
            required: [problem]
            properties:
              problem: {type: string}
              node: {type: string}
              cluster: {type: integer}
              path: {type: string}
              version: {type: integer}
        confidence: {type: number, description: The chance of catching a node that lacks more than the share `bound` of its blocks.}
        bound: {type: number}
        summary: {type: string}
    Receipt:
      type: object
      required: [format, channel, chaincode, block, block_hash, tx, time, member, org, space, opaque_path, version, size, code, segment_size, key, sealed]
      properties:
        format: {type: integer}
        channel: {type: string}
        chaincode: {type: string}
        block: {type: integer}
        block_hash: {type: string}
        tx: {type: string}
        time: {type: string, format: date-time}
        member: {type: string}
        org: {type: string}
        space: {type: string}
        opaque_path: {type: string}
        version: {type: integer}
        size: {type: integer, format: int64}
        code: {type: string}
        segment_size: {type: integer}
        key: {type: string, description: The version's data key.}
        sealed: {type: string}
        parts: {type: string, description: "Only in format 2, for a file from an S3 multipart upload: the size and the salt of each part."}
