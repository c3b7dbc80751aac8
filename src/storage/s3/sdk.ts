// Imported on first use, so that a process that never reads S3 does not load it.
export { GetObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
