# The `shapegate` command, working in /data. docs/installing.md says how to run it.

FROM rust:1-bookworm AS build
WORKDIR /shapegate
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/shapegate/target \
    cargo build --release --locked && install target/release/shapegate /usr/local/bin/

# The same Debian as above, so that the C library is the one that the command was linked against.
FROM debian:bookworm-slim
RUN useradd --uid 10001 shapegate && install --directory --owner shapegate /data
COPY --from=build /usr/local/bin/shapegate /usr/local/bin/
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/shapegate/
USER 10001
WORKDIR /data
EXPOSE 4000
ENTRYPOINT ["shapegate"]
CMD ["serve", "--bind", "0.0.0.0:4000"]
