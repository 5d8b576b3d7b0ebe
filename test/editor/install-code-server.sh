#!/usr/bin/env bash
# Installs code-server, which is VS Code with a real extension host, into the folder given.
# Its own install scripts download binaries, so its native addons are built here instead.
set -euo pipefail
folder=$1
version=$2

# npm does not retry a download that breaks off halfway.
install() {
  for _ in 1 2 3 4; do
    npm install --ignore-scripts --no-audit --no-fund --prefer-offline "$@" && return
  done
  return 1
}

ripgrep=$(command -v rg)
rm -rf "$folder"
mkdir -p "$folder"
cd "$folder"
echo '{ "private": true }' >package.json
install --save-exact "code-server@$version"
npm explore argon2 -- node-pre-gyp install --build-from-source

cd node_modules/code-server/lib/vscode
install --omit=dev
for addon in node-pty @vscode/spdlog native-watchdog; do
  npm explore "$addon" -- node-gyp rebuild
done
ln -sfn node_modules node_modules.asar
mkdir -p node_modules/@vscode/ripgrep/bin
ln -sf "$ripgrep" node_modules/@vscode/ripgrep/bin/rg

touch "$folder/complete"
