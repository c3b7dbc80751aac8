// The five business rules, as SQL functions. The stages and users' own queries call the same ones.
import type { SqlFunction } from '../engines/engine';
import { decimal, integer, literal } from '../engines/sql';
import { plainDecimal, type RuleSettings } from './config-schema';

export function businessRules({
  highRiskScore,
  blacklistFlag,
  kycFlag,
  maskKeeps,
  kpiPrefix,
  kpiFactor,
}: RuleSettings): SqlFunction[] {
  const flagged = (flag: string): string => `contains(upper(CAST(flags AS VARCHAR)), upper(${literal(flag)}))`;
  const text = 'CAST(user_id AS VARCHAR)';
  return [
    { name: 'discrepancy', parameters: ['amount', 'posted'], body: 'coalesce(posted - amount, 0)' },
    {
      name: 'risk_label',
      parameters: ['score', 'flags'],
      // Against a decimal, a float is compared at its own width, so the 32-bit 0.8 is not above 0.8.
      body: `CASE WHEN coalesce(score, 0) > ${decimal(plainDecimal(highRiskScore))} OR ${flagged(blacklistFlag)} THEN 'HIGH_RISK'
                  WHEN ${flagged(kycFlag)} THEN 'REQUIRES_KYC'
                  ELSE 'OK' END`,
    },
    {
      name: 'mask',
      parameters: ['user_id'],
      body: `coalesce(left(${text}, ${integer(maskKeeps)}) || repeat('*', greatest(length(${text}) - ${integer(maskKeeps)}, 0)), '')`,
    },
    {
      name: 'final_status',
      parameters: ['current_status', 'bank_status'],
      body: `CASE WHEN upper(bank_status) = 'UNMATCHED' THEN 'DISCREPANCY'
                  WHEN current_status <> '' THEN current_status
                  WHEN upper(bank_status) = 'MATCHED' THEN 'MATCHED'
                  WHEN bank_status <> '' THEN bank_status
                  ELSE 'UNKNOWN' END`,
    },
    {
      name: 'merchant_kpi',
      parameters: ['merchant_id', 'day_value'],
      // Ten places leave room for the factor's, and are far more than rounding to two needs.
      body: `CAST(round(CAST(coalesce(day_value, 0) AS DECIMAL(38, 10)) * CASE WHEN starts_with(merchant_id, ${literal(kpiPrefix)}) THEN ${decimal(kpiFactor)} ELSE 1 END, 2) AS DECIMAL(38, 2))`,
    },
  ];
}
