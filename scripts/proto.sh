#!/usr/bin/env bash
# Regenerates the Go code and the OpenAPI file from the .proto files.
# Imports come from the Go module cache, so no Buf registry is needed.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
export GOBIN=${TOOLS:-$root/.tools}
export PATH=$GOBIN:$PATH

need() { [ -x "$GOBIN/$1" ] || go install "$2"; }
need buf github.com/bufbuild/buf/cmd/buf@v1.75.0
need protoc-gen-gocosmos github.com/cosmos/gogoproto/protoc-gen-gocosmos@v1.7.2
need protoc-gen-grpc-gateway github.com/grpc-ecosystem/grpc-gateway/protoc-gen-grpc-gateway@v1.16.0
need protoc-gen-swagger github.com/grpc-ecosystem/grpc-gateway/protoc-gen-swagger@v1.16.0

module_dir() { go mod download "$1" && go list -m -f '{{.Dir}}' "$1"; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/src/gogoproto" "$work/src/google"
add() { cp -R "${@:2}" "$work/src/$1" && chmod -R u+w "$work/src"; }
sdk=$(module_dir github.com/cosmos/cosmos-sdk)/proto
add . "$sdk/amino" "$sdk/cosmos" "$sdk/tendermint" proto/sedna examples/guestchain/proto/*
add . "$(module_dir github.com/cosmos/cosmos-proto)/proto/cosmos_proto"
add gogoproto "$(module_dir github.com/cosmos/gogoproto)/gogoproto/gogo.proto"
add google "$(module_dir github.com/grpc-ecosystem/grpc-gateway)/third_party/googleapis/google/api"

# generate PATH PLUGIN OPTIONS
generate() {
  (cd "$work/src" && buf generate --path "$1" \
    --template "{version: v1, plugins: [{name: $2, out: ../out, opt: \"$3\"}]}")
}
gogo=plugins=grpc,Mgoogle/protobuf/any.proto=github.com/cosmos/gogoproto/types/any
gogo+=,Mcosmos/app/v1alpha1/module.proto=cosmossdk.io/api/cosmos/app/v1alpha1
generate sedna gocosmos "$gogo"
generate guestbook gocosmos "$gogo"
generate exchange gocosmos "$gogo"
generate sedna/v1/query.proto grpc-gateway logtostderr=true,allow_colon_final_segments=true
generate sedna/v1/query.proto swagger logtostderr=true,fqn_for_swagger_name=true

cp -R "$work/out/$(go list -m)/." .
cp -R "$work/out/example.com/guestchain" examples
cp "$work/out/sedna/v1/query.swagger.json" docs/openapi.json
