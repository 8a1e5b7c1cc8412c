/**
 * Keeps the compiler warm across V8's full collections. V8 frees the hidden class of objects of which none is left, and
 * with it the inline caches and the optimized code of every function that has seen one. No object of a compile outlives
 * it, so each full collection would send the compiler back to unoptimized code. One surviving instance prevents that.
 */

const firstInstances = new Map<unknown, object>();

/**
 * Gives back the instance, and keeps it for good if it is the first of its class. That keeps the classes of all that it
 * refers to as well, so it must not refer to a VM.
 */
export function keepingClass<Instance extends object>(instance: Instance): Instance {
  if (!firstInstances.has(instance.constructor)) firstInstances.set(instance.constructor, instance);
  return instance;
}
