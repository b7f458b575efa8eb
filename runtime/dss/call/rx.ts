// The same classes as rxjs's index gives. That index loads over 200 files, which would be a fifth of a node's start-up.
export { BehaviorSubject } from "rxjs/internal/BehaviorSubject";
export { Observable } from "rxjs/internal/Observable";
export { innerFrom as from } from "rxjs/internal/observable/innerFrom";
export { map } from "rxjs/internal/operators/map";
