version: "2"
run:
  build-tags: [soak, compat]
  timeout: 15m
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, gocritic, misspell, nilnesserr, nolintlint, unconvert, usestdlibvars, wastedassign]
  settings:
    # Imports run one way: tooling stands on x/sedna, which stands on the core.
    depguard:
      rules:
        core:
          files: ["**/internal/core/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/cosmos-sedna/sedna/internal/core/
            - github.com/cosmos-sedna/sedna/x/sedna/coding
            - github.com/cosmos-sedna/sedna/x/sedna/plan
            - github.com/cosmos-sedna/sedna/x/sedna/types
          deny:
            - pkg: github.com/cosmos-sedna/sedna
              desc: the core may import only itself and x/sedna's coding, plan and types
        module:
          files: ["**/x/sedna/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/cosmos-sedna/sedna/internal/core/
            - github.com/cosmos-sedna/sedna/x/sedna
          deny:
            - pkg: github.com/cosmos-sedna/sedna
              desc: x/sedna may import only itself and the core
    gocritic:
      disabled-checks: [ifElseChain]
    errcheck:
      exclude-functions:
        # Closing what was only read from, or has ended already, leaves nothing to act on.
        - (io.Closer).Close
        - (net.Listener).Close
        - (net.Conn).Close
        - (*os.File).Close
        - (*google.golang.org/grpc.ClientConn).Close
        - (*github.com/cosmos-sedna/sedna/x/sedna/client.Sender).Close
        - os.RemoveAll
formatters:
  enable: [gofmt]
