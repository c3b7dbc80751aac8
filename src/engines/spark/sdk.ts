export { Client, credentials, Metadata, status } from '@grpc/grpc-js';
export { parse } from 'protobufjs';
