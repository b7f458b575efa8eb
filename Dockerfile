# A dsshost node. docs/deployment.md says how to run it.
FROM node:22-bookworm-slim AS build
WORKDIR /opt/dsshost
COPY . .
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
RUN npm run build
RUN npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
COPY --from=build /opt/dsshost/package.json /opt/dsshost/LICENSE /opt/dsshost/
COPY --from=build /opt/dsshost/node_modules /opt/dsshost/node_modules
COPY --from=build /opt/dsshost/bin /opt/dsshost/bin
COPY --from=build /opt/dsshost/dist /opt/dsshost/dist
COPY --from=build /opt/dsshost/manifests /opt/dsshost/manifests
RUN mkdir /app && chown node:node /app
USER node
WORKDIR /app
# State files are saved in the root and beside manifests, as well as in store/.
VOLUME /app
EXPOSE 50000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:50000/healthz').then(async (r) => { console.log(await r.text()); process.exit(r.ok ? 0 : 1); })"]
# With no shell in between, the node hears SIGTERM and saves. It refuses to start without a token.
ENTRYPOINT ["node", "/opt/dsshost/bin/dsshost.js", "--bind", "0.0.0.0", "--exit-on-failure"]
CMD ["tutorial"]
