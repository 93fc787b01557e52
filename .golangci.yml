version: "2"
run:
  build-tags: [soak]
  timeout: 15m
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, misspell, nilnesserr, nolintlint, unconvert, usestdlibvars, wastedassign]
  settings:
    gocritic:
      disabled-checks: [ifElseChain]
    errcheck:
      exclude-functions:
        # Closing what was only read from, or has ended already, leaves nothing to act on.
        - (io.Closer).Close
        - (net.Listener).Close
        - (*os.File).Close
        - (*google.golang.org/grpc.ClientConn).Close
        - (*github.com/cosmos-sedna/sedna/x/sedna/client.Sender).Close
        - os.RemoveAll
formatters:
  enable: [gofmt]
